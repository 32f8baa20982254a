"""Coarse IPW, the default: a floor for each arm, cells by transport, and a corrected mean."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.corrected import corrected_means
from coarseipw._inference.estimands import Target
from coarseipw._inference.means import Means
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.guaranteed import shortest_weighting
from coarseipw._methods.method import Method, asked_targets, textbook_means
from coarseipw._methods.transported import at_floors, points_of
from coarseipw._notices import about_estimates
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._partitions.floor import choose_floor, choose_floor_by_drift, expected_gap
from coarseipw._partitions.merging import Space
from coarseipw._progress import stage
from coarseipw._settings import Settings


def weigh(models: Models, settings: Settings) -> Weighting:
    if settings.lipschitz is not None and settings.floor is None:
        return shortest_weighting(models, settings)
    models.fit_side_by_side()
    targets, points = asked_targets(models, settings), points_of(models)
    stage("Merging the outliers", 0.24)
    floors = [settings.floor or 0.0] * models.study.n_arms
    if settings.floor is None:
        floors = _chosen_floors(models, settings, targets.sample, Space(points.sample))
    return at_floors(models, targets, points, floors)


def means(models: Models, settings: Settings, weighting: Weighting) -> Means:
    """Without the default outcome model, that model still prices what the weights get wrong."""
    if models.uses_flexible(settings):
        return corrected_means(models, weighting, settings.normalize)
    missed, chunk = _missed(models, settings), weighting.sample
    drift = np.array(
        [
            expected_gap(scores, chunk.by_arm[arm]) @ missed[:, arm]
            for population in range(len(models.study.populations))
            for arm, scores in enumerate(chunk.target.within(chunk.rows, population))
        ]
    )
    return replace(
        textbook_means(models, settings, weighting),
        allowance=np.outer(drift, drift),
        reference=corrected_means(models, weighting, normalize=True),
        notices=tuple(_about_drift(models, settings, weighting, drift)),
    )


def _missed(models: Models, settings: Settings) -> Floats:
    """On the sample, what the default outcome model finds and the chosen one does not."""
    return models.flexible.held_out.values.sample - models.predictions(settings).values.sample


def _chosen_floors(models: Models, settings: Settings, target: Target, space: Space) -> list[float]:
    study = models.study
    if study.outcome is None:
        # With no outcome to go by, every covariate's mean is guarded alike.
        probes = space.points * np.float32(max(space.points.shape[1], 1) ** -0.25)
        return [
            choose_floor_by_drift(space, arm, study.effective_rows, probes) for arm in target.arms
        ]
    n = models.flexible.independent_rows * study.n / study.seen.sum()
    if models.uses_flexible(settings):
        return [choose_floor(arm, n, space.points) for arm in target.arms]
    missed = _missed(models, settings) / models.residual_spreads(settings)
    return [
        choose_floor_by_drift(space, arm, n, missed[:, [a]]) for a, arm in enumerate(target.arms)
    ]


def _about_drift(
    models: Models, settings: Settings, weighting: Weighting, drift: Floats
) -> Iterator[Notice]:
    points, chunk = points_of(models).sample, weighting.sample
    spreads = models.residual_spreads(settings)
    for arm, level in enumerate(models.study.levels):
        error = spreads[arm] / np.sqrt(weighting.totals[arm].effective_size)
        moved = weighting.tuning["share_moved"][level]
        # Around a pocket the donors lie on all sides, and their pulls cancel. In a tail they add.
        shift = np.linalg.norm(expected_gap(chunk.target.arms[arm], chunk.by_arm[arm]) @ points)
        is_one_sided = bool(shift > 0.2 * moved * np.linalg.norm(points.std(axis=0)))
        if moved > 0.005 and abs(drift[arm]) > (0.15 if is_one_sided else 2) * error:
            yield about_estimates.drift(level, moved, is_one_sided, drift[arm])


COARSE = Method(
    "coarse IPW",
    weigh,
    (),
    ("floor", "partition"),
    models_outcome=True,
    means=means,
    guarantees_weights_alone=True,
)
