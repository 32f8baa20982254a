"""The Aalen–Johansen estimate of risk. Without competing events it is 1 minus Kaplan–Meier's.

A risk at some time and a restricted mean are both sums over the risk's steps, so one derivative
serves both. Times the row's weight, it is the infinitesimal jackknife.
"""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._survival.tally import Slopes, Tally, ratio


def sums_of_steps(tally: Tally, worth: Floats) -> tuple[Floats, Slopes]:
    """`worth @ steps` and its slopes, for (m, T) `worth` and the risk's step at each time."""
    hazard, other = ratio(tally.events, tally.at_risk), ratio(tally.competing, tally.at_risk)
    spared = 1 - hazard - other
    spared[spared < 1e-12] = 0  # all who were left had an event, but for rounding
    alive_before = np.cumprod(np.append(1.0, spared[:-1]))
    so_far = np.cumsum(worth * (alive_before * hazard), axis=1)
    by_other = -ratio(so_far[:, -1:] - so_far, spared)
    by_hazard = worth * alive_before + by_other
    by_at_risk = -(by_hazard * hazard + by_other * other)
    slopes = (ratio(slope, tally.at_risk) for slope in (by_hazard, by_other, by_at_risk))
    return so_far[:, -1], Slopes(*slopes)
