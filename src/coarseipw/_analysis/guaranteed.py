"""The guaranteed interval: bound the bias of a weighting, and pick the best floor for it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coarseipw._analysis.by_transport import at_floors, group_codes, residual_spread
from coarseipw._analysis.classic import target_of
from coarseipw._analysis.evaluation import plain_means
from coarseipw._analysis.models import Models
from coarseipw._analysis.settings import Settings
from coarseipw._analysis.target import TARGET_ARM, arms_by_population
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats
from coarseipw._inference.guarantee import BiasRates, bias_rates
from coarseipw._inference.intervals import Error
from coarseipw._inference.means import Means
from coarseipw._inference.steepness import least_lipschitz
from coarseipw._partitions.floor import expected_gap, mean_score, variance_factor
from coarseipw._partitions.merging import Space
from coarseipw._partitions.partition import ArmScores

_RELATIVE_FLOORS = (1.0, 0.6, 0.35, 0.2, 0.1, 0.05, 0.02, 0.005, 0.001, 1e-4)


def shortest_weighting(models: Models, settings: Settings) -> Weighting:
    """Cells in the paper's norm, at the floor whose guaranteed interval is expected shortest."""
    target = target_of(models, settings.estimand)
    x = models.table.all_x
    space = Space(x - x.mean(axis=0), "chebyshev", reach=1)
    if settings.floor is not None:
        return at_floors(models, target, space, [settings.floor] * len(target.arms))
    fitted, n = models.predictions(settings).values, models.table.effective_rows
    depth = 10 if models.study.n <= 20_000 else 8

    def floors(relative: float) -> list[float]:
        candidates = [(arm, 0.999 * relative * mean_score(arm)) for arm in target.arms]
        return [floor * bool((arm.score < floor * arm.tilt).any()) for arm, floor in candidates]

    def half_width(relative: float) -> float:
        weighting = at_floors(models, target, replace(space, depth=depth), floors(relative))
        variance = sum(
            residual_spread(models, fitted, a) ** 2 * variance_factor(arm, weights) / n
            for a, (arm, weights) in enumerate(zip(target.arms, weighting.by_arm, strict=True))
        )
        rates = rates_of(models, weighting, fitted, everyone_only=True, depth=depth)
        bound = sum(_bound(rate, settings) for rate in rates)
        return Error(float(np.sqrt(variance)), bound=bound).half_width(settings.level)

    distinct = {tuple(floors(relative)): relative for relative in _RELATIVE_FLOORS}
    return at_floors(models, target, space, floors(min(distinct.values(), key=half_width)))


def _bound(rates: BiasRates, settings: Settings) -> float:
    return rates.bound(settings.lipschitz or 0.0, settings.propensity_error or 0.0)


def _arms(models: Models, weighting: Weighting, everyone_only: bool) -> list[tuple[int, ArmScores]]:
    """Each population's arms, with the scores as they were before any clipping."""
    target = target_of(models, weighting.target.name)
    return arms_by_population(target, None if everyone_only else group_codes(models))


def rates_of(
    models: Models, weighting: Weighting, fitted: Floats, everyone_only: bool, depth: int = 10
) -> list[BiasRates]:
    target, rates = weighting.target, []
    for a, arm in _arms(models, weighting, everyone_only):
        weights = weighting.by_arm[a]
        if a == TARGET_ARM.get(target.name) and np.allclose(weights, 1, rtol=0, atol=1e-12):
            rates.append(BiasRates())  # the arm is the population itself
        else:
            moving = target.name in TARGET_ARM
            rates.append(bias_rates(models.table.all_x, arm, weights, fitted[:, a], moving, depth))
    return rates


def guaranteed_means(models: Models, settings: Settings, weighting: Weighting) -> Means:
    predictions = models.predictions(settings)
    fitted, means = predictions.values, plain_means(models, settings, weighting, predictions)
    bound = np.array(
        [_bound(rate, settings) for rate in rates_of(models, weighting, fitted, False)]
    )
    values, largest = means.values.copy(), np.abs(models.table.y).max() + np.abs(fitted).max()
    for index, (a, arm) in enumerate(_arms(models, weighting, False)):
        weights, kept = weighting.by_arm[a], arm.mass * arm.tilt * (1 - weighting.null)
        # An outcome model moves the estimate towards the target by its own guess of the bias.
        # Nothing guarantees that guess, so it is taken back out, or else added to the bound.
        asked = arm.mass * arm.tilt
        guess = (expected_gap(arm, weights) + asked / asked.sum() - kept / kept.sum()) @ fitted[
            :, a
        ]
        moved = values[index] + guess
        if settings.method == "coarse" and (models.study.event is None or 0 < moved < 1):
            values[index] = moved
        else:
            bound[index] += abs(guess)
        if not settings.normalize:
            total, exposure = (arm.mass * weights) @ arm.score, arm.mass @ weights
            exposure += arm.mass.sum() * (weighting.target.name in TARGET_ARM)
            slack = abs(total - kept.sum()) + (settings.propensity_error or 0.0) * exposure
            bound[index] += largest * slack / kept.sum()
    return replace(means, values=values, bound=bound)


def implied_lipschitz(models: Models) -> float:
    """The least constant that the outcomes of any arm demand."""
    table, predicted = models.table, models.flexible.held_out.values
    return max(
        least_lipschitz(table.all_x[seen], table.y[seen], predicted[seen, arm])
        for arm, seen in enumerate(table.seen)
    )
