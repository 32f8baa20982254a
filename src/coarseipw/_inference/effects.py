"""The reported numbers, on the user's scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from coarseipw._inference.contrasts import Estimates, subgroup_test
from coarseipw._inference.intervals import Error, simultaneous_level
from coarseipw._inference.scales import SCALES
from coarseipw._settings import Settings


class Interval(NamedTuple):
    """A confidence interval."""

    low: float
    high: float


@dataclass(frozen=True)
class Effect:
    """One arm against another. For a ratio, the three errors are on the log scale.

    Attributes:
        arm, against: the treatment's two levels.
        subgroup: the level of `by=`, or None for everyone.
        estimate: the difference or the ratio.
        std_error: the sampling error alone.
        bias_allowance: the size of the bias that may remain, as a standard deviation.
        bias_bound: the guaranteed largest bias, given `lipschitz=`; else None.
        ci: the interval, which includes all three.
        simultaneous_ci: one that holds together with the others in the same table.
        p_value: against no effect. It is under 1 - level just when `ci` leaves that out.
    """

    arm: str
    against: str
    subgroup: str | None
    estimate: float
    std_error: float
    bias_allowance: float
    bias_bound: float | None
    ci: Interval
    simultaneous_ci: Interval
    p_value: float


@dataclass(frozen=True)
class Arm:
    """One level of the treatment.

    Attributes:
        level: its label.
        rows: how many of its rows have a weight.
        effective_size: how many equally weighted rows they are worth, after any correction.
        mean, std_error, ci: the population's mean outcome, or risk, under this treatment.
    """

    level: str
    rows: int
    effective_size: float
    mean: float
    std_error: float
    ci: Interval


class SubgroupTest(NamedTuple):
    """Wald's test that the effect is the same in every subgroup."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


def effects_of(
    estimates: Estimates, settings: Settings, levels: Sequence[str], subgroups: Sequence[str]
) -> tuple[Effect, ...]:
    """Over everyone if `subgroups` is empty, else within each of them."""
    rows = [
        row
        for row, quantity in enumerate(estimates.quantities)
        if quantity.against is not None and (quantity.population > 0) == bool(subgroups)
    ]
    joint = simultaneous_level(estimates.covariance[np.ix_(rows, rows)], settings.level)
    if estimates.bound[rows].any():  # biases of unknown signs leave only Bonferroni's inequality
        joint = 1 - (1 - settings.level) / len(rows)

    def shown(value: float) -> float:
        return float(SCALES[settings.scale].shown(value))

    def effect(row: int) -> Effect:
        quantity, value, error = (
            estimates.quantities[row],
            estimates.values[row],
            estimates.error(row),
        )
        own, together = error.half_width(settings.level), error.half_width(joint)
        return Effect(
            arm=levels[quantity.arm],
            against=levels[quantity.against or 0],
            subgroup=subgroups[quantity.population - 1] if subgroups else None,
            estimate=shown(value),
            std_error=float(np.sqrt(estimates.sampling[row, row])),
            bias_allowance=float(np.sqrt(estimates.allowance[row, row])),
            bias_bound=None if settings.lipschitz is None else error.bound,
            ci=Interval(shown(value - own), shown(value + own)),
            simultaneous_ci=Interval(shown(value - together), shown(value + together)),
            p_value=error.beyond(abs(value)),
        )

    return tuple(map(effect, rows))


def arms_of(
    estimates: Estimates, level: float, is_risk: bool, sizes: Sequence[tuple[str, int, float]]
) -> tuple[Arm, ...]:
    """`sizes` holds each arm's label, rows and effective size."""
    arms = []
    for row, size in enumerate(sizes, start=len(estimates.values) - len(sizes)):
        mean, error = float(estimates.values[row]), estimates.error(row)
        half, spread = error.half_width(level), float(np.sqrt(estimates.sampling[row, row]))
        ends = risk_interval(mean, error, level) if is_risk else Interval(mean - half, mean + half)
        arms.append(Arm(*size, mean, spread, ends))
    return tuple(arms)


def risk_interval(risk: float, error: Error, level: float) -> Interval:
    """On the log odds it stays within [0, 1], and suits rare events better."""
    half = error.half_width(level)
    low, high = risk - half, risk + half
    if error.spread < min(risk, 1 - risk):
        reach = replace(error, bound=0.0).half_width(level) / (risk * (1 - risk))
        low, high = expit(logit(risk) + np.array([-reach, reach])) + np.array([-1, 1]) * error.bound
    if 0 <= risk <= 1:
        low, high = max(low, 0.0), min(high, 1.0)
    return Interval(float(low), float(high))


def subgroup_test_of(estimates: Estimates, subgroups: Sequence[str]) -> SubgroupTest | None:
    if len(subgroups) < 2:
        return None
    return SubgroupTest(*subgroup_test(estimates, 1 + len(subgroups)))
