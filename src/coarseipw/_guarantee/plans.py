"""Plans that move one set of masses onto another: exact for few points, feasible for many."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from coarseipw._arrays import Floats, Ints
from coarseipw._guarantee.geometry import Cloud

_BOXES = 128
_NEW_ARCS = 4


class Plan(NamedTuple):
    """Arcs, each with the mass that it carries."""

    origin: Ints
    end: Ints
    flow: Floats


def joined(*plans: Plan) -> Plan:
    return Plan(*map(np.concatenate, zip(*plans, strict=True)))


def in_order(sent: Floats, taken: Floats) -> Plan:
    """First come, first served. On a line, with both sides sorted, no plan is cheaper."""
    sent, taken = np.cumsum(sent), np.cumsum(taken)
    taken = np.minimum(taken * (sent[-1] / taken[-1]), sent[-1])
    taken[-1] = sent[-1]
    marks = np.union1d(sent, taken)
    flow = np.diff(marks, prepend=0.0)
    return Plan(np.searchsorted(sent, marks), np.searchsorted(taken, marks), flow)


def promising_arcs(saving: Floats) -> tuple[Ints, Ints]:
    """The few arcs of each origin, and of each end, that would save most, if they save at all."""
    chosen = np.zeros(saving.shape, dtype=bool)
    for table, marks in ((saving.copy(), chosen), (saving.T.copy(), chosen.T)):
        rows = np.arange(len(table))
        for _ in range(_NEW_ARCS):
            best = table.argmax(axis=1)
            marks[rows, best] |= table[rows, best] > 0
            table[rows, best] = 0
    origin, end = np.nonzero(chosen)
    return origin, end


def cheapest_plan(distance: Floats, sent: Floats, taken: Floats) -> Plan:
    """The linear program, over a set of arcs that grows until no other arc would lower the cost."""
    from scipy.optimize import linprog

    # The solver's tolerances are absolute, so masses and distances are brought near 1.
    unit, distance = sent.mean(), distance / (distance.mean() or 1.0)
    masses = np.r_[sent, taken * (sent.sum() / taken.sum())] / unit
    plan = in_order(sent, taken)
    is_open = np.zeros(distance.shape, dtype=bool)
    is_open[plan.origin, plan.end] = True
    blurred = _blurred_plan(distance, sent, taken)
    draws = np.random.default_rng(0).random(distance.shape)
    is_open |= draws * np.minimum(sent[:, None], taken) < 5 * blurred
    new = promising_arcs(blurred)
    while len(new[0]):
        is_open[new] = True
        origin, end = np.nonzero(is_open)
        places = np.r_[origin, len(sent) + end], np.tile(np.arange(len(origin)), 2)
        totals = sparse.csr_array((np.ones(2 * len(origin)), places))
        solved = linprog(distance[origin, end], A_eq=totals, b_eq=masses, method="highs-ipm")
        if not solved.success:
            raise ArithmeticError(f"The transport problem was not solved: {solved.message}")
        plan, prices = Plan(origin, end, np.maximum(solved.x, 0) * unit), solved.eqlin.marginals
        saving = prices[: len(sent), None] + prices[len(sent) :] - distance - 1e-9
        new = promising_arcs(np.where(is_open, 0, saving))
    return Plan(*(part[plan.flow > 0] for part in plan))


def _blurred_plan(distance: Floats, sent: Floats, taken: Floats) -> Floats:
    """Sinkhorn's iteration, as a guess at the arcs that the cheapest plan uses."""
    excess = distance - distance.min(axis=1, keepdims=True)
    excess -= excess.min(axis=0)
    taken = taken * (sent.sum() / taken.sum())
    for blur in (0.1, 0.03, 0.01, 0.003):
        kernel, by_end = np.exp(-np.clip(excess / blur, -60, 60)), np.ones(len(taken))
        for _ in range(40):
            by_origin = sent / (kernel @ by_end)
            by_end = taken / (by_origin @ kernel)
        excess -= blur * (np.log(by_origin)[:, None] + np.log(by_end))
    return by_origin[:, None] * kernel * by_end


def quick_plan(origins: Cloud, sent: Floats, ends: Cloud, taken: Floats) -> Plan:
    """Nearest first, in rounds, while that settles many points. The rest go from box to box."""
    if origins.points.shape[1] == 1:
        first, second = np.argsort(origins.points[:, 0]), np.argsort(ends.points[:, 0])
        plan = in_order(sent[first], taken[second])
        return Plan(first[plan.origin], second[plan.end], plan.flow)
    left, room, rounds = sent.copy(), taken * (sent.sum() / taken.sum()), []
    sending, taking, before = np.arange(len(sent)), np.arange(len(taken)), np.inf
    while len(sending) and len(taking):
        points = len(sending) + len(taking)
        if points <= _BOXES or points > 0.9 * before:
            plan = _by_boxes(origins[sending], left[sending], ends[taking], room[taking])
            rounds.append(Plan(sending[plan.origin], taking[plan.end], plan.flow))
            break
        if len(sending) >= len(taking):
            plan = _ask_nearest(origins[sending], left[sending], ends[taking], room[taking])
        else:
            back = _ask_nearest(ends[taking], room[taking], origins[sending], left[sending])
            plan = Plan(back.end, back.origin, back.flow)
        rounds.append(Plan(sending[plan.origin], taking[plan.end], plan.flow))
        left[sending] -= np.bincount(plan.origin, plan.flow, len(sending))
        room[taking] -= np.bincount(plan.end, plan.flow, len(taking))
        sending, taking = np.flatnonzero(left > 1e-9 * sent), np.flatnonzero(room > 1e-9 * taken)
        before = points
    return joined(*rounds)


def _ask_nearest(askers: Cloud, wanted: Floats, givers: Cloud, stock: Floats) -> Plan:
    """Each giver serves those to whom it is nearest, the closest first."""
    distance, giver = (found[:, 0] for found in askers.nearest(givers))
    asker = np.argsort(giver + distance / (2 * distance.max() or 1.0), kind="stable")
    giver, wanted = giver[asker], wanted[asker]
    ahead = np.cumsum(wanted) - wanted
    ahead -= ahead[np.searchsorted(giver, giver)]
    flow = np.minimum(stock[giver] - ahead, wanted)
    return Plan(asker[flow > 0], giver[flow > 0], flow[flow > 0])


def _by_boxes(origins: Cloud, sent: Floats, ends: Cloud, taken: Floats) -> Plan:
    """The cheapest plan between boxes of points, handed down to the points."""
    first, from_boxes, from_mass = _boxes(origins, sent)
    second, to_boxes, to_mass = _boxes(ends, taken)
    coarse = cheapest_plan(from_boxes.distances(to_boxes), from_mass, to_mass)
    leaving = in_order(sent[first], coarse.flow)
    by_end = np.argsort(coarse.end[leaving.end], kind="stable")
    arriving = in_order(leaving.flow[by_end], taken[second])
    origin = first[leaving.origin[by_end[arriving.origin]]]
    return Plan(origin, second[arriving.end], arriving.flow)


def _boxes(cloud: Cloud, mass: Floats) -> tuple[Ints, Cloud, Floats]:
    """The points' order by box, and each box's centre and mass."""
    order = cloud.by_place()
    box, centres = cloud[order].boxes(mass[order], _BOXES)
    return order, centres, np.bincount(box, mass[order])
