"""Each arm's risk over time, from one analysis or pooled over several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._inference.contrasts import Estimates, Quantity
from coarseipw._inference.delta_method import differences
from coarseipw._inference.effects import risk_interval
from coarseipw._inference.intervals import simultaneous_level
from coarseipw._inference.pooling import over_imputations
from coarseipw._pipeline import Analysis
from coarseipw._study.outcome import FEW_EVENTS, UNSEEN_EVENTS
from coarseipw._survival.at_risk import at_risk
from coarseipw._survival.followed import Followed
from coarseipw._wording import option


class CurveRow(NamedTuple):
    """One arm at one time. The bands of all arms hold at all times together."""

    arm: str
    time: float
    risk: float
    std_error: float
    low: float
    high: float
    band_low: float
    band_high: float
    at_risk: int


def followed_of(analysis: Analysis) -> Followed:
    if analysis.models.followed is None:
        raise InputError(f"Curves and follow-up are for a time to an event. Give {option('time')}.")
    return analysis.models.followed


def curve_rows(analyses: Sequence[Analysis]) -> tuple[CurveRow, ...]:
    first, times = analyses[0], followed_of(analyses[0]).grid.times
    if any(not np.array_equal(followed_of(own).grid.times, times) for own in analyses):
        raise InputError("The tables differ in their times of events. Ask each for its curves.")
    runs = list(map(_estimates, analyses))
    estimates, level = over_imputations(runs) if runs[1:] else runs[0], first.settings.level
    varies = np.flatnonzero(estimates.covariance.diagonal() > 0)
    joint = simultaneous_level(estimates.covariance[np.ix_(varies, varies)], level)
    levels, counts = first.models.study.levels, at_risk(first.weighting, times)[:, 0]
    rows: list[CurveRow] = []
    for arm, name in enumerate(levels):
        curve = []
        for j, risk in enumerate(_rising(estimates.values[arm :: len(levels)]).tolist()):
            own = j * len(levels) + arm
            error, spread = estimates.error(own), float(np.sqrt(estimates.sampling[own, own]))
            ends = (*risk_interval(risk, error, level), *risk_interval(risk, error, joint))
            curve.append(
                CurveRow(name, float(times[j]), risk, spread, *ends, round(counts[arm, j]))
            )
        rows += _under_later_bands(curve)
    return tuple(rows)


def _under_later_bands(curve: Sequence[CurveRow]) -> list[CurveRow]:
    """A risk never falls, so a band that holds at all times also caps it at the earlier ones."""
    caps = np.minimum.accumulate([row.band_high for row in reversed(curve)])[::-1].tolist()
    return [
        row._replace(band_high=max(cap, row.high)) for row, cap in zip(curve, caps, strict=True)
    ]


def _estimates(analysis: Analysis) -> Estimates:
    """Each arm at the first time, then at the second."""
    assert analysis.course is not None
    means, weighting = analysis.course.curves(), analysis.weighting
    each = tuple(Quantity(0, index) for index in range(len(means.values)))
    found = differences(weighting, analysis.settings, means, each)
    # Early on an arm has seen few events, and so understates its error.
    arms = weighting.totals[: weighting.study.n_arms]
    sizes = np.resize([own.effective_size for own in arms], len(each))
    unseen = np.diag((UNSEEN_EVENTS / sizes) ** 2 * (found.values * sizes < FEW_EVENTS))
    return replace(found, allowance=found.allowance + unseen)


def _rising(risks: Floats) -> Floats:
    """Doubly robust risks can dip by chance. This evens that out and keeps the last one."""
    risks = np.clip(risks, min(risks[-1], 0), risks[-1])
    return (np.maximum.accumulate(risks) + np.minimum.accumulate(risks[::-1])[::-1]) / 2
