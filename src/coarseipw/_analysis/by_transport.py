"""The default method's weights: a distance, a floor for each arm, and cells by transport."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from coarseipw._analysis.classic import target_of
from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.target import Target, arms_by_population
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.model import Flexible
from coarseipw._partitions.floor import (
    choose_floor,
    choose_floor_by_drift,
    expected_gap,
    moved_share,
)
from coarseipw._partitions.merging import Space, coarsen
from coarseipw._partitions.partition import cell_weights
from coarseipw._progress import stage
from coarseipw._threads import in_parallel
from coarseipw._wording import quoted

_MOST_DIMENSIONS = 12


def learned_points(model: Flexible, z: Floats) -> Floats:
    """The covariates that matter most to the outcome, each stretched by how much."""
    columns = np.argsort(-model.relevance, kind="stable")[:_MOST_DIMENSIONS]
    stretch = model.relevance[columns] / model.relevance.max(initial=1e-300)
    return z[:, columns] * np.maximum(stretch, 0.05).astype(np.float32)


def space_of(models: Models) -> Space:
    if models.study.outcome is None:
        return Space(models.table.z)
    return Space(learned_points(models.flexible.model, models.table.all_z))


def group_codes(models: Models) -> Ints | None:
    group = models.study.group
    return None if group is None else group.values.astype(np.intp)


def by_transport(models: Models, settings: Settings) -> Weighting:
    models.fit_side_by_side()
    target = target_of(models, settings.estimand)
    space = space_of(models)
    stage("Merging the outliers", 0.7)
    if settings.floor is None:
        floors = _chosen_floors(models, settings, target, space)
    else:
        floors = [settings.floor] * len(target.arms)
    return at_floors(models, target, space, floors)


def at_floors(models: Models, target: Target, space: Space, floors: Sequence[float]) -> Weighting:
    pairs = list(zip(target.arms, floors, strict=True))
    group = group_codes(models)
    partitions = tuple(in_parallel(lambda pair: coarsen(space, *pair, group), pairs))
    by_level = {
        "floor": floors,
        "outliers": [int((arm.score < floor * arm.tilt).sum()) for arm, floor in pairs],
        "share_moved": [moved_share(arm, floor) for arm, floor in pairs],
    }
    levels = models.study.levels
    tuning = {name: dict(zip(levels, values, strict=True)) for name, values in by_level.items()}
    notes = tuple(
        note
        for level, partition, (arm, floor) in zip(levels, partitions, pairs, strict=True)
        for note in about_missed_floor(level, floor, cell_weights(partition, arm))
    )
    return Weighting(target, partitions, tuning, notes, sampled_cells=False)


def about_missed_floor(level: str, floor: float, weights: Floats) -> Iterator[str]:
    """`weights` are those of the merged cells."""
    if (weights * floor > 1 + 1e-6).any():
        yield (
            f"Too few rows are in arm {quoted(level)} for every cell to reach a score of "
            f"{floor:.3g}. Where so, all rows form one cell, whose weight exceeds the floor's "
            "inverse."
        )


def _chosen_floors(models: Models, settings: Settings, target: Target, space: Space) -> list[float]:
    z = models.table.z
    if models.study.outcome is None:
        # With no outcome to go by, every covariate's mean is guarded alike.
        probes = z * np.float32(max(z.shape[1], 1) ** -0.25)
        n = models.table.effective_rows
        return [choose_floor_by_drift(space, arm, n, probes) for arm in target.arms]
    n = models.smoother_mass.sum() / models.study.observed.mean()
    if models.uses_flexible(settings):
        return [choose_floor(arm, n, space.points) for arm in target.arms]
    chosen = models.predictions(settings).values
    missed = models.flexible.held_out.values - chosen
    return [
        choose_floor_by_drift(space, arm, n, missed[:, [a]] / residual_spread(models, chosen, a))
        for a, arm in enumerate(target.arms)
    ]


def expected_drift(models: Models, settings: Settings, weighting: Weighting) -> Floats:
    """The bias of merging in each population's arms, as the default outcome model predicts it."""
    missed = models.flexible.held_out.values - models.predictions(settings).values
    arms = arms_by_population(weighting.target, group_codes(models))
    return np.array([expected_gap(arm, weighting.by_arm[a]) @ missed[:, a] for a, arm in arms])


def residual_spread(models: Models, fitted: Floats, arm: int) -> float:
    seen = models.table.seen[arm]
    return float(np.std(models.table.y[seen] - fitted[seen, arm])) or 1e-12
