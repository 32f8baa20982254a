"""Each arm's risk over time, with pointwise intervals and a band."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._inference.contrasts import Estimates
from coarseipw._inference.effects import risk_interval
from coarseipw._inference.intervals import simultaneous_level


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


def curve_rows(
    estimates: Estimates, levels: Sequence[str], times: Floats, at_risk: Ints, level: float
) -> tuple[CurveRow, ...]:
    """`estimates` has each arm at the first time, then at the second. `at_risk` is (k, J)."""
    k, rows = len(levels), []
    varies = np.flatnonzero(estimates.covariance.diagonal() > 0)
    joint = simultaneous_level(estimates.covariance[np.ix_(varies, varies)], level)
    for arm, name in enumerate(levels):
        for j, risk in enumerate(_rising(estimates.values[arm::k]).tolist()):
            own = j * k + arm
            error, spread = estimates.error(own), float(np.sqrt(estimates.sampling[own, own]))
            ends = (*risk_interval(risk, error, level), *risk_interval(risk, error, joint))
            rows.append(CurveRow(name, float(times[j]), risk, spread, *ends, int(at_risk[arm, j])))
    return tuple(rows)


def _rising(risks: Floats) -> Floats:
    """Doubly robust risks can dip by chance. This evens that out and keeps the last one."""
    risks = np.clip(risks, min(risks[-1], 0), risks[-1])
    return (np.maximum.accumulate(risks) + np.minimum.accumulate(risks[::-1])[::-1]) / 2
