"""The weights whose guaranteed interval is shortest: find the right price of variance."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._guarantee.geometry import Cloud
from coarseipw._guarantee.priced_transport import PricedTransport
from coarseipw._inference.intervals import Error
from coarseipw._threads import in_parallel

_CELLS = 1024
_WORTH = 0.5  # the variance that cells would save, priced, as a share of the cost
_TOLERANCE = 1e-5  # as a share of the interval's width
_LEAST_PRICE = 1e-6  # of all the variance, as a share of the cost
_WORK = 20_000_000  # steps along one arc; counted and not timed, so that answers repeat


def shortest(
    sites: Cloud, target: Floats, rows: Sequence[Floats], slope: float, level: float
) -> list[PricedTransport]:
    """Each arm at the weights that minimise the summed widths of all the contrasts.

    `sites` are in order of place, and `rows` counts each arm's rows in them. `slope` is the
    Lipschitz constant over the noise's standard deviation.
    """
    # At a slope of zero the price would be infinite. So small a one gives the same weights.
    slope = max(slope, 1e-4 / (np.ptp(sites.points, axis=0).max() or 1.0))
    arms = list(in_parallel(lambda own: PricedTransport(sites, target, own), rows))
    if not all(arm.sees_all_pairs for arm in arms):
        # Weight that must go far finds its way slowly from row to row, and quickly between cells.
        cell, centres = sites.boxes(sum(rows) + target, _CELLS)
        totals = [np.bincount(cell, own) for own in rows]
        coarse = [PricedTransport(centres, np.bincount(cell, target), own) for own in totals]
        within = np.maximum([a.cost - b.cost for a, b in zip(arms, coarse, strict=True)], 0)
        prices = _shorten(coarse, slope, level, _WORK / 4, within)
        for arm, guide, own, total, price in zip(arms, coarse, rows, totals, prices, strict=True):
            if arm.senders and price * (arm.squares - guide.squares) > _WORTH * arm.cost:
                arm.approach(own * (guide.weights / np.maximum(total, 1))[cell], price)
    _shorten(arms, slope, level, _WORK)
    return arms


def _shorten(
    arms: Sequence[PricedTransport],
    slope: float,
    level: float,
    work: float,
    extra: Floats | float = 0.0,
) -> Floats:
    """The width is convex, so weights are best once they are best at the prices that they imply.

    `extra` is a cost of each arm that no choice of weights changes. Returns the prices.
    """
    senders = sum(arm.senders for arm in arms)
    steps, work_left = (20 if senders < 200_000 else 6), work + 20.0 * senders
    prices = np.zeros(len(arms))
    pace, last_move = np.ones(len(arms)), np.zeros(len(arms))
    for _ in range(100):
        implied, per_cost = _implied_prices(arms, slope, level, extra)
        move = np.log(implied / prices) if prices.all() else np.zeros(len(arms))
        pace = np.where(move * last_move < 0, pace / 2, np.minimum(pace * 1.2, 1))
        prices = prices * np.exp(pace * np.clip(move, -2, 2)) if prices.all() else implied
        last_move = move
        excess = list(
            in_parallel(
                lambda pair: pair[0].improve(pair[1], steps), list(zip(arms, prices, strict=True))
            )
        )
        moving = [arm.senders > 0 for arm in arms]
        if per_cost @ excess < _TOLERANCE and np.abs(move[moving]).max(initial=0) < 1e-3:
            break
        work_left -= sum(steps * arm.arcs + arm.search_work for arm in arms)
        if work_left < 0:
            break
    return prices


def _implied_prices(
    arms: Sequence[PricedTransport], slope: float, level: float, extra: Floats | float
) -> tuple[Floats, Floats]:
    """What each arm's variance is worth in cost, and what share of the width a unit of cost is."""
    costs, squares = np.array([(arm.cost, arm.squares) for arm in arms]).T
    costs += extra
    by_cost, by_squares, width = np.zeros(len(arms)), np.zeros(len(arms)), 0.0
    for pair in map(list, combinations(range(len(arms)), 2)):
        spread = np.sqrt(squares[pair].sum())
        bias = max(slope * costs[pair].sum() / spread, 1e-4)
        critical = Error(1.0, bound=bias).half_width(level)
        by_bias = np.tanh(bias * critical)  # the critical value's derivative
        by_cost[pair] += slope * by_bias
        by_squares[pair] += (critical - bias * by_bias) / spread
        width += critical * spread
    # At a level near zero variance is free, and steps at such a price would drown in rounding.
    least = _LEAST_PRICE * costs.sum() / squares.sum()
    return np.maximum(by_squares / by_cost, least), by_cost / width
