"""How strong an unmeasured confounder would have to be.

By Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis ("Long Story Short"), the bias of a difference
is at most `σ ν sqrt(cy · cd / (1 - cd))`. Here σ² is the outcome's residual variance, ν² the mean
squared weight, and cy and cd the shares of each that the confounder would account for.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from coarseipw._methods.method import targets_of
from coarseipw._pipeline import Analysis


class ConfoundingRow(NamedTuple):
    arm: str
    against: str
    robustness_value: float
    robustness_value_ci: float
    e_value: float
    e_value_ci: float


def effect_pairs(analysis: Analysis) -> list[tuple[int, int]]:
    """Each effect's arm and the one it is set against, in the order of the estimates."""
    quantities = analysis.estimates.quantities
    return [(q.arm, q.against) for q in quantities if not q.population and q.against is not None]


def equal_share(strength: float) -> float:
    """The r for which cy = cd = r gives `sqrt(cy · cd / (1 - cd))` this value."""
    return 2 / (1 + math.sqrt(1 + 4 / strength**2)) if strength > 1e-150 else 0.0


def e_value(log_risk_ratio: float) -> float:
    """VanderWeele and Ding (2017)."""
    ratio = math.exp(abs(log_risk_ratio))
    return ratio + math.sqrt(ratio * (ratio - 1))


def confounding_rows(analysis: Analysis) -> tuple[ConfoundingRow, ...]:
    study, settings, estimates = analysis.models.study, analysis.settings, analysis.estimates
    means, rows = estimates.values[-study.n_arms :], []
    for row, (arm, against) in enumerate(effect_pairs(analysis)):
        value, half = abs(estimates.values[row]), estimates.error(row).half_width(settings.level)
        # The part of the effect that must be explained away before the interval reaches none.
        margin = max(1 - half / value, 0.0) if value else 0.0
        scale = bias_scale(analysis, arm, against)
        strength = abs(means[arm] - means[against]) / max(scale, 1e-100)
        log_ratio = math.nan
        if settings.scale == "risk_ratio":
            log_ratio = value
        elif study.outcome and study.outcome.is_risk and min(means[arm], means[against]) > 0:
            log_ratio = math.log(means[arm] / means[against])
        numbers = [equal_share(strength), equal_share(strength * margin)]
        numbers += [e_value(log_ratio), e_value(log_ratio * margin)]
        rows.append(ConfoundingRow(study.levels[arm], study.levels[against], *numbers))
    return tuple(rows)


def bias_scale(analysis: Analysis, arm: int, against: int) -> float:
    """σν for the estimand. A method without an outcome model borrows the default's."""
    models, settings, chunk = analysis.models, analysis.settings, analysis.weighting.sample
    fitted = models.predictions(settings) if models.predicts(settings) else models.flexible.held_out
    rows, target = chunk.rows, chunk.target_mass
    either = rows.seen(arm) | rows.seen(against)
    noise = np.average((rows.y - rows.own(fitted.values.sample)) ** 2, weights=rows.mass * either)
    # The half that placed the balls is no part of the population.
    total = rows.mass.sum() - analysis.weighting.set_aside
    expected = squared = exposure = 0.0
    untamed = targets_of(models, analysis.weighting.estimand).sample.arms
    for own in (arm, against):
        weights, seen = chunk.by_arm[own], rows.mass * rows.seen(own)
        # Tamed weights hide the exposure, which is that of the scores as they were.
        raw = untamed[own]
        inverse = raw.tilt / np.maximum(raw.score, raw.tilt / len(rows) + 1e-300)
        exposure += target @ inverse * total / target.sum() ** 2
        weights = weights * total / (seen @ weights if settings.normalize else target.sum())
        expected += target @ weights / target.sum()
        squared += seen @ weights**2 / total
    weighting = analysis.weighting
    if weighting.clipped is not None or any(len(cells.score) for cells in weighting.cells):
        return math.sqrt(noise * exposure)
    # The first form is immune to small errors in the weights, but wild ones can make it negative.
    debiased = 2 * expected - squared
    return math.sqrt(noise * (debiased if debiased > 0 else squared))
