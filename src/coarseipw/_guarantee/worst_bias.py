"""The worst bias of given weights, for a mean outcome whose Lipschitz constant is 1.

It is the largest `(weights - target) @ f` over such functions f. By Kantorovich's duality that is
the least cost of moving the target's masses onto the weights (Armstrong and Kolesár 2021).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._guarantee.geometry import Cloud
from coarseipw._guarantee.plans import cheapest_plan, quick_plan

EXACT_SITES = 3000


class Cost(NamedTuple):
    """The least cost lies between these two. Intervals use the first."""

    at_most: float
    at_least: float


def worst_bias(sites: Cloud, gap: Floats, exact_sites: int = EXACT_SITES) -> Cost:
    """`gap` is each site's weight less its share of the target, and sums to zero."""
    rounding = 1e-13 / len(gap)
    short, extra = np.flatnonzero(gap < -rounding), np.flatnonzero(gap > rounding)
    if not len(short) or not len(extra):
        return Cost(0.0, 0.0)
    origins, sent, ends, taken = sites[short], -gap[short], sites[extra], gap[extra]
    on_a_line = sites.points.shape[1] == 1
    is_small = len(short) + len(extra) <= exact_sites
    if is_small and not on_a_line:
        plan = cheapest_plan(origins.distances(ends), sent, taken)
    else:
        plan = quick_plan(origins, sent, ends, taken)
    cost = float(plan.flow @ origins.apart(plan.origin, ends, plan.end))
    if is_small or on_a_line:
        return Cost(cost, cost)
    matching = max(origins.matching_cost(sent, ends), ends.matching_cost(taken, origins))
    return Cost(cost, min(max(matching, by_margins(sites, gap)), cost))


def by_margins(sites: Cloud, gap: Floats) -> float:
    """A lower bound: every plan must at least bring each covariate's distribution into line."""
    costs = []
    for column in sites.points.T:
        order = np.argsort(column)
        costs.append(np.abs(np.cumsum(gap[order])[:-1]) @ np.diff(column[order]))
    return float(np.linalg.norm(costs, sites.norm))
