"""One arm's best weights at a given price of variance.

    minimise  Σ flow · distance + price / 2 · Σ weight² / rows

Each site of the target sends its mass to donors, which are the sites that hold rows of the arm. A
donor's weight is what it receives. A price of zero gives matching, and a high one the plain mean.
The flows are always feasible, so their cost bounds the bias wherever the search is stopped.
"""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._guarantee.geometry import Cloud
from coarseipw._guarantee.plans import Plan, joined, promising_arcs, quick_plan
from coarseipw._guarantee.worst_bias import Cost, by_margins

ALL_PAIRS = 4_000_000  # up to here every arc is looked at in every round
_CHECKED_PAIRS = 200_000_000  # and up to here once, for the lower bound
_NEIGHBOURS = 4


class PricedTransport:
    """`target` is each site's share of the population, and `rows` counts its rows of the arm."""

    def __init__(self, sites: Cloud, target: Floats, rows: Floats) -> None:
        self._sites, self._target, self._donor = sites, target, np.flatnonzero(rows)
        self._donors, self._rows = sites[self._donor], rows[self._donor]
        # No row's best weight is under the least share of the target that any row has itself.
        self._kept = self._rows * (target[self._donor] / self._rows).min()
        moving = target.copy()
        moving[self._donor] -= self._kept
        sender = np.flatnonzero(moving > 1e-12 * target)
        self._senders, self._sent = sites[sender], moving[sender]
        self._price, self._rng = 0.0, np.random.default_rng(0)
        self._distance: Floats | None = None
        self._length = np.zeros(0)
        self._plan = Plan(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
        if len(sender):
            self._start_from_matching()

    @property
    def senders(self) -> int:
        return len(self._sent)

    @property
    def sees_all_pairs(self) -> bool:
        return self._distance is not None or not self.senders

    @property
    def search_work(self) -> float:
        """The work of looking for better arcs, counted in steps along one arc."""
        return 5 * self.senders if self._distance is None else self._distance.size / 4

    @property
    def arcs(self) -> int:
        return len(self._length)

    @property
    def cost(self) -> float:
        return float(self._plan.flow @ self._length)

    @property
    def squares(self) -> float:
        """The sum of the rows' squared weights."""
        return float(self._received(self._plan.flow) ** 2 @ (1 / self._rows))

    @property
    def weights(self) -> Floats:
        """Each site's weight, which its rows share equally."""
        return np.bincount(self._donor, self._received(self._plan.flow), len(self._sites))

    def improve(self, price: float, steps: int) -> float:
        """Open better arcs, then descend. Returns how far from the best it began, if known."""
        if not self.senders:
            return 0.0
        self._price, excess = price, np.inf
        tolls, plan = self._tolls(self._plan.flow), self._plan
        paid = np.bincount(plan.origin, plan.flow * (self._length + tolls[plan.end])) / self._sent
        if self._distance is None:
            self._open(*self._some_arcs(tolls, paid))
        else:
            saving = paid[:, None] - self._distance - tolls
            excess = float(self._sent @ saving.max(axis=1))
            self._open(*promising_arcs(saving))
        self._descend(steps)
        return excess

    def bracket(self) -> Cost:
        """The plan's cost, and a lower bound on the worst bias of its weights."""
        if not self.senders:
            return Cost(0.0, 0.0)
        least = by_margins(self._sites, self.weights - self._target)
        least = max(least, self._senders.matching_cost(self._sent, self._donors))
        if self.senders * len(self._donors) <= _CHECKED_PAIRS:
            tolls = self._tolls(self._plan.flow)
            cheapest = [
                (self._senders[block].distances(self._donors) + tolls).min(axis=1)
                for block in blocks(self.senders, 128)
            ]
            dual = self._sent @ np.concatenate(cheapest) - self._plan.flow @ tolls[self._plan.end]
            least = max(least, float(dual))
        return Cost(self.cost, min(least, self.cost))

    def _start_from_matching(self) -> None:
        senders, donors = self._senders, self._donors
        if len(senders) * len(donors) <= ALL_PAIRS:
            self._distance = senders.distances(donors)
        length, near = senders.nearest(donors, _NEIGHBOURS)
        flow = self._sent[:, None] * (np.arange(near.shape[1]) == 0)
        origin = np.repeat(np.arange(len(senders)), near.shape[1])
        self._plan, self._length = Plan(origin, near.ravel(), flow.ravel()), length.ravel()

    def approach(self, weights: Floats, price: float) -> None:
        """Step towards a plan that gives the sites these weights, as far as pays."""
        self._price, now = price, self._plan
        wanted = np.maximum(weights[self._donor] - self._kept, 1e-6 * self._rows / self._rows.sum())
        new = quick_plan(self._senders, self._sent, self._donors, wanted)
        length = self._senders.apart(new.origin, self._donors, new.end)
        change = self._kept + np.bincount(new.end, new.flow, len(wanted)) - self._received(now.flow)
        gain = self.cost - new.flow @ length - self._tolls(now.flow) @ change
        share = np.clip(gain / (price * change**2 @ (1 / self._rows) + 1e-300), 0.01, 0.99)
        flow = np.r_[(1 - share) * now.flow, share * new.flow]
        self._set_arcs(joined(now, new)._replace(flow=flow), np.r_[self._length, length])

    def _set_arcs(self, plan: Plan, length: Floats) -> None:
        """Each arc once, in the order of the senders."""
        key = plan.origin * len(self._rows) + plan.end
        order = np.argsort(key, kind="stable")
        starts = np.flatnonzero(np.diff(key[order], prepend=-1))
        first = order[starts]
        flow = np.add.reduceat(plan.flow[order], starts)
        self._plan, self._length = Plan(plan.origin[first], plan.end[first], flow), length[first]

    def _received(self, flow: Floats) -> Floats:
        return self._kept + np.bincount(self._plan.end, flow, len(self._rows))

    def _tolls(self, flow: Floats) -> Floats:
        """What one more unit of weight on each donor would add to the objective."""
        return self._price * self._received(flow) / self._rows

    def _some_arcs(self, tolls: Floats, paid: Floats) -> tuple[Ints, Ints]:
        """Where pairs are too many to look at, arcs that are likely to help."""
        senders, donors = self._senders, self._donors
        # The nearest among a few donors is far, and among many it is near: try every scale.
        share = max(len(donors) ** -(self._rng.random() ** 2) / 2, 1 / len(donors))
        some = np.flatnonzero(self._rng.random(len(donors)) <= share)
        some = np.union1d(some, [tolls.argmin()])
        length, near = senders.nearest(donors[some], 2)
        origin, rank = np.nonzero(length + tolls[some[near]] < paid[:, None])
        return origin, some[near[origin, rank]]

    def _open(self, origin: Ints, end: Ints) -> None:
        """Add these arcs, and close the idle ones that are far from being of use."""
        plan, tolls = self._plan, self._tolls(self._plan.flow)
        charge = self._length + tolls[plan.end]
        starts = np.searchsorted(plan.origin, np.arange(self.senders))
        dearest = np.maximum.reduceat(np.where(plan.flow > 0, charge, 0), starts)
        stays = charge <= dearest[plan.origin] + 0.05 * np.minimum(tolls[plan.end], self._length)
        plan = joined(Plan(*(part[stays] for part in plan)), Plan(origin, end, np.zeros(len(end))))
        length = np.r_[self._length[stays], self._senders.apart(origin, self._donors, end)]
        self._set_arcs(plan, length)

    def _descend(self, steps: int) -> None:
        """Accelerated projected gradient, which restarts when it overshoots."""
        origin, end, flow = self._plan
        starts = np.searchsorted(origin, np.arange(self.senders))
        stride = (self._rows / np.maximum(np.bincount(end, minlength=len(self._rows)), 1))[end]
        stride /= self._price
        ahead, run = flow, 0
        for _ in range(steps):
            charge = self._length + self._tolls(ahead)[end]
            charge -= np.minimum.reduceat(charge, starts)[origin]
            moved = _projected(ahead - stride * charge, stride, flow > 0, origin, self._sent)
            change = moved - flow
            run = 0 if (ahead - moved) @ (change / stride) > 0 else run + 1
            flow, ahead = moved, moved + run / (run + 3) * change
        self._plan = Plan(origin, end, flow * (self._sent / np.bincount(origin, flow))[origin])


def _projected(wish: Floats, stride: Floats, used: Floats, origin: Ints, sent: Floats) -> Floats:
    """The nearest flows that are not negative and send each mass, from a guess at those used."""
    for attempt in range(50):
        level = (np.bincount(origin, wish * used) - sent) / np.bincount(origin, stride * used)
        flow = wish - stride * level[origin]
        now = (flow > 0) & (used | (attempt == 0))
        if np.array_equal(now, used):
            break
        used = now
    return np.maximum(flow, 0)
