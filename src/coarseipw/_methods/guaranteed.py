"""The guaranteed interval: bound the bias of a weighting, and pick the best floor for it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.guarantee import BiasRates, bias_rates
from coarseipw._inference.intervals import Error
from coarseipw._inference.means import Means
from coarseipw._inference.steepness import least_lipschitz
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import asked_targets, targets_of, textbook_means
from coarseipw._methods.transported import at_floors
from coarseipw._notices import about_estimates
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._partitions.floor import expected_gap, mean_score, variance_factor
from coarseipw._partitions.merging import Space
from coarseipw._partitions.partition import ArmScores
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows

_RELATIVE_FLOORS = (1.0, 0.6, 0.35, 0.2, 0.1, 0.05, 0.02, 0.005, 0.001, 1e-4)


def shortest_weighting(models: Models, settings: Settings) -> Weighting:
    """Cells in the paper's norm, at the floor whose guaranteed interval is expected shortest."""
    study, targets = models.study, asked_targets(models, settings)
    points = study.rows.map(partial(_centred, study.sample.x.mean(axis=0)))
    space, arms = Space(points.sample, "chebyshev", reach=1), targets.sample.arms
    if settings.floor is not None:
        return at_floors(models, targets, points, [settings.floor] * len(arms), space)
    fitted, spreads = models.predictions(settings).values.sample, models.residual_spreads(settings)
    depth = 10 if study.n <= 20_000 else 8

    def floors(relative: float) -> list[float]:
        candidates = [(arm, 0.999 * relative * mean_score(arm)) for arm in arms]
        return [floor * bool((arm.score < floor * arm.tilt).any()) for arm, floor in candidates]

    def half_width(relative: float) -> float:
        trial = at_floors(models, targets, points, floors(relative), replace(space, depth=depth))
        variance = spreads**2 @ list(map(variance_factor, arms, trial.sample.by_arm))
        bound = sum(_bound(rate, settings) for rate in rates_of(models, trial, fitted, True, depth))
        error = Error(float(np.sqrt(variance / study.effective_rows)), bound=bound)
        return error.half_width(settings.level)

    distinct = {tuple(floors(relative)): relative for relative in _RELATIVE_FLOORS}
    return at_floors(models, targets, points, floors(min(distinct.values(), key=half_width)), space)


def _centred(centre: Floats, rows: Rows) -> Floats:
    return rows.x - centre


def _bound(rates: BiasRates, settings: Settings) -> float:
    return rates.bound(settings.lipschitz or 0.0, settings.propensity_error or 0.0)


def _arms(models: Models, weighting: Weighting, everyone_only: bool) -> list[tuple[int, ArmScores]]:
    """Each population's arms, with the scores as they were before any clipping."""
    study, target = models.study, targets_of(models, weighting.estimand).sample
    populations = range(1 if everyone_only else len(study.populations))
    return [pair for own in populations for pair in enumerate(target.within(study.sample, own))]


def rates_of(
    models: Models, weighting: Weighting, fitted: Floats, everyone_only: bool, depth: int = 10
) -> list[BiasRates]:
    focal, x, rates = weighting.estimand.focal, models.study.sample.x, []
    for a, arm in _arms(models, weighting, everyone_only):
        weights = weighting.sample.by_arm[a]
        if a == focal and np.allclose(weights, 1, rtol=0, atol=1e-12):
            rates.append(BiasRates())  # the arm is the population itself
        else:
            rates.append(bias_rates(x, arm, weights, fitted[:, a], focal is not None, depth))
    return rates


def guaranteed_means(models: Models, settings: Settings, weighting: Weighting) -> Means:
    study, chunk, means = (
        models.study,
        weighting.sample,
        textbook_means(models, settings, weighting),
    )
    assert study.outcome is not None
    fitted = models.predictions(settings).values.sample
    bound = np.array([_bound(own, settings) for own in rates_of(models, weighting, fitted, False)])
    values, largest = means.values.copy(), np.abs(chunk.rows.y).max() + np.abs(fitted).max()
    for index, (a, arm) in enumerate(_arms(models, weighting, False)):
        weights, asked = chunk.by_arm[a], arm.mass * arm.tilt
        kept = asked * (1 - chunk.null)
        # An outcome model moves the estimate towards the target by its own guess of the bias.
        # Nothing guarantees that guess, so it is taken back out, or else added to the bound.
        gap = expected_gap(arm, weights) + asked / asked.sum() - kept / kept.sum()
        moved = values[index] + gap @ fitted[:, a]
        if settings.method == "coarse" and (not study.outcome.is_risk or 0 < moved < 1):
            values[index] = moved
        else:
            bound[index] += abs(gap @ fitted[:, a])
        if not settings.normalize:
            total, exposure = (arm.mass * weights) @ arm.score, arm.mass @ weights
            exposure += arm.mass.sum() * (weighting.estimand.focal is not None)
            slack = abs(total - kept.sum()) + (settings.propensity_error or 0.0) * exposure
            bound[index] += largest * slack / kept.sum()
    return replace(means, values=values, bound=bound)


def implied_lipschitz(models: Models) -> float:
    """The least constant that the outcomes of any arm demand."""
    rows, predicted = models.study.sample, models.flexible.held_out.values.sample
    return max(
        least_lipschitz(rows.x[seen], rows.y[seen], predicted[seen, arm])
        for arm, seen in enumerate(map(rows.seen, range(models.study.n_arms)))
    )


def about_guarantee(models: Models, settings: Settings) -> Iterator[Notice]:
    assert settings.lipschitz is not None
    if (least := implied_lipschitz(models)) > settings.lipschitz:
        yield about_estimates.lipschitz_contradicted(settings.lipschitz, least)
    is_fitted = models.study.sample.scores is None or models.response is not None
    if settings.propensity_error is None and is_fitted:
        yield about_estimates.scores_taken_as_exact()
