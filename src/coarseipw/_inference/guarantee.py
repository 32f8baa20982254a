"""The worst-case bias of given weights, for outcomes that are Lipschitz in the ℓ∞ norm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from coarseipw._arrays import Floats
from coarseipw._partitions.floor import expected_gap
from coarseipw._partitions.partition import ArmScores
from coarseipw._partitions.sites import gather
from coarseipw._partitions.transport import transport

_EXACT_PAIRS = 10_000


@dataclass(frozen=True)
class BiasRates:
    """One arm's bias is at most L · coarsening, plus what errors in the scores can add."""

    coarsening: float = 0.0
    spread: float = 0.0  # that addition per unit of ε and of L
    predicted: float = 0.0  # and per unit of ε, through the outcome model
    fragility: float = 0.0  # by what share the expected total weight can fall per unit of ε
    diameter: float = 0.0  # however wrong the scores, they add at most L · diameter
    predicted_range: float = 0.0  # plus this

    def bound(self, lipschitz: float, error: float) -> float:
        through_scores = lipschitz * self.diameter + self.predicted_range
        room = 1 - error * self.fragility
        if room > 0:
            gradual = error * (lipschitz * self.spread + self.predicted) / room
            through_scores = min(through_scores, gradual)
        return lipschitz * self.coarsening + through_scores


def transport_cost(x: Floats, gap: Floats, depth: int = 10) -> float:
    """At least the largest `gap @ f(x)` of any 1-Lipschitz f, and equal to it on small inputs.

    By duality that maximum is the least cost of moving the positive gaps onto the negative ones,
    so any way of moving them gives a bound.
    """
    rounding = 1e-12 / len(gap)
    short, extra = gap < -rounding, gap > rounding
    if not short.any() or not extra.any() or x.shape[1] == 0:
        return 0.0
    cost, ends = 0.0, []
    for rows, own_depth in ((short, depth), (extra, depth + 1)):
        points, amount = x[rows], np.abs(gap[rows])
        sites = gather(points, amount, own_depth)
        cost += float(amount @ np.abs(points - sites.centre[sites.site]).max(axis=1))
        ends.append(sites)
    distance = cdist(ends[0].centre, ends[1].centre, "chebyshev")
    demand = ends[0].amount
    supply = ends[1].amount * (demand.sum() / ends[1].amount.sum())
    if distance.size <= _EXACT_PAIRS and depth >= 10:
        return cost + _least_cost(distance, demand, supply)
    flows = transport(distance, demand, supply, reach=1)
    return cost + float(flows.data @ distance[flows.row, flows.col])


def _least_cost(distance: Floats, demand: Floats, supply: Floats) -> float:
    from scipy.optimize import linprog

    rows, columns = distance.shape
    by_row = sparse.kron(sparse.eye(rows), np.ones((1, columns)))
    by_column = sparse.kron(np.ones((1, rows)), sparse.eye(columns))
    unit, longest = demand.sum() / rows, distance.max() or 1.0
    plan = linprog(
        distance.ravel() / longest,
        A_ub=by_column,
        b_ub=supply / unit * (1 + 1e-9),
        A_eq=by_row,
        b_eq=demand / unit,
    )
    return float(plan.fun * unit * longest if plan.success else demand.sum() * longest)


def bias_rates(
    x: Floats, arm: ArmScores, weights: Floats, fitted: Floats, moving_target: bool, depth: int = 10
) -> BiasRates:
    """For a normalised mean. With `moving_target`, the target's tilt is a score too (ATT, ATC)."""
    coarsening = transport_cost(x, expected_gap(arm, weights), depth)
    measures = [(arm.mass * weights, arm.mass * arm.score * weights)]
    if moving_target:
        measures.append((arm.mass, arm.mass * arm.tilt))
    spread = predicted = fragility = 0.0
    for exposure, expected in measures:
        # A score's error moves a row's mass by ε times its exposure. That matters by how far the
        # row's residual is from the mean residual, which the triangle inequality bounds.
        total = expected.sum()
        distance = np.abs(x - expected @ x / total).max(axis=1, initial=0.0)
        spread += exposure @ (distance + expected @ distance / total) / total
        predicted += exposure @ np.abs(fitted - expected @ fitted / total) / total
        fragility = max(fragility, exposure.sum() / total)
    ranges = len(measures) * np.array([np.ptp(x, axis=0).max(initial=0.0), np.ptp(fitted)])
    return BiasRates(coarsening, *map(float, (spread, predicted, fragility, *ranges)))
