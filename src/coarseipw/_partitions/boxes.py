"""Find a few short conjunctions of conditions that hold most outliers and few other rows.

A tree's leaves would share their first splits, and so carry conditions that say nothing about
them. Here each box is fitted on its own, one condition at a time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._nuisance.sampling import some_rows
from coarseipw._partitions.conditions import Axis, axes_of
from coarseipw._study.study import Variable

Box = dict[int, Bools]  # for each axis that it mentions, the bins that it allows

_MOST_FLAGGED, _MOST_OTHERS = 2_000, 6_000
_MOST_AXES = 6
_MOST_BOXES = 4
_MOST_CONDITIONS = 3
_LEAST_OUTLIERS = 10
_LEAST_SHARE = 0.08  # of the outliers, for a box to be worth reading
_COST, _STRICT_COST = 0.5, 3.0  # of a non-outlier in a box, against 1 gained for an outlier
_PRICE = 0.03  # of each limit, as a share of the outliers in the box
_STEP_EVIDENCE = 10.0  # in log likelihood; the search for a box finds a few units by chance


class Rule(NamedTuple):
    conditions: list[tuple[Axis, Bools]]
    inside: Bools  # which rows meet them

    @property
    def words(self) -> str:
        return " and ".join(axis.words(chosen) for axis, chosen in self.conditions)


def some_of_each(flagged: Bools) -> tuple[Ints, Ints]:
    """The flagged rows and the others, or a sample of each."""
    inside, outside = np.flatnonzero(flagged), np.flatnonzero(~flagged)
    return (
        inside[some_rows(len(inside), _MOST_FLAGGED, 0)],
        outside[some_rows(len(outside), _MOST_OTHERS, 0)],
    )


def rules_for(
    variables: Sequence[Variable], flagged: Bools, in_arm: Bools, score: Floats
) -> Iterator[Rule]:
    """The flagged rows, which are seldom in an arm, in terms of the user's columns."""
    if flagged.all() or not flagged.any():
        return
    inside, outside = some_of_each(flagged)
    sample = np.concatenate([inside, outside])
    mass = np.where(flagged[sample], flagged.sum() / len(inside), (~flagged).sum() / len(outside))
    axes = list(axes_of(variables, sample))
    bins = [axis.bins(sample) for axis in axes]
    contrast = np.where(flagged[sample], 1 / len(inside), -1 / len(outside))
    gaps = [np.ptp(np.append(0, np.bincount(own, contrast).cumsum())) for own in bins]
    telling = np.sort(np.argsort(gaps, kind="stable")[-_MOST_AXES:])
    axes, bins = [axes[j] for j in telling], [bins[j] for j in telling]
    for box in Search(axes, bins, flagged[sample], in_arm[sample], score[sample], mass).boxes():
        meets = np.all([box[j][axes[j].bins(slice(None))] for j in box], axis=0)
        yield Rule([(axes[j], box[j]) for j in sorted(box)], np.asarray(meets))


@dataclass(frozen=True)
class Search:
    """A sample of rows, binned along each axis."""

    axes: Sequence[Axis]
    bins: Sequence[Ints]
    flagged: Bools
    in_arm: Bools
    score: Floats
    mass: Floats  # how many rows each stands for

    def boxes(self) -> list[Box]:
        """Without those that a later one takes in."""
        found = list(self._in_turn())
        held = [self._members(box) & self.flagged for box in found]
        return [
            box
            for i, box in enumerate(found)
            if all(later[held[i]].mean() < 0.9 for later in held[i + 1 :])
        ]

    def _in_turn(self) -> Iterator[Box]:
        wanted, others = self.flagged * self.mass, ~self.flagged * self.mass
        least = max(_LEAST_OUTLIERS, _LEAST_SHARE * wanted.sum())
        # Where outliers are the majority, a box must still hold more of them than the rest does.
        full_cost = max(_COST, 1.5 * wanted.sum() / others.sum())
        for _ in range(_MOST_BOXES):
            if wanted.sum() < least:
                return
            box: Box = {}
            # No single condition isolates a small pocket, so non-outliers are cheap at first.
            for cost in np.geomspace(wanted.sum() / others.sum(), full_cost, 5):
                box = self._improved(box, wanted - cost * others, _PRICE * self._sum(box, wanted))
            if not box or self._sum(box, wanted) < max(least, full_cost * self._sum(box, others)):
                return
            choices = (self._step(box), self._pure_part(box, wanted, others), box)
            box = next(own for own in choices if own and self._sum(own, wanted) >= least)
            yield box
            wanted = wanted * ~self._members(box)

    def _step(self, box: Box) -> Box:
        """The limits at which the treatment itself stops, if it does so abruptly.

        A model smooths a hard rule over, so its low scores begin in the wrong place.
        """
        for _ in range(2):
            inside = self._members(box)
            gain = self._likelihood(self._rate(inside) / 2) - self._likelihood(self._rate(~inside))
            box = self._improved(box, gain * self.mass, 4 * self.mass.mean())
        inside = self._members(box)
        evidence = self._likelihood(self._rate(inside)) - self._likelihood(self.score)
        return box if evidence[inside].sum() > _STEP_EVIDENCE else {}

    def _pure_part(self, box: Box, wanted: Floats, others: Floats) -> Box:
        """One of two pockets, if the box spans both and the ground between them."""
        held = self._sum(box, wanted)
        gain, starts = wanted - _STRICT_COST * others, (box, dict(reversed(box.items())))
        parts = [self._improved(start, gain, _PRICE * held / 2) for start in starts]
        part = max(parts, key=lambda own: self._sum(own, gain))
        kept, loose = self._sum(part, wanted), self._sum(box, others) > 0.2 * held
        return part if loose and kept > 0.4 * held and self._sum(part, others) < kept / 20 else {}

    def _improved(self, start: Box, gain: Floats, price: float) -> Box:
        box = dict(start)

        def add_best() -> None:
            rows, offers = np.flatnonzero(self._members(box)), []
            for j, axis in enumerate(self.axes):
                if j not in box:
                    by_bin = np.bincount(self.bins[j][rows], gain[rows], axis.size)
                    chosen, worth = axis.best(by_bin, price)
                    if chosen.any() and worth > by_bin.sum():
                        offers.append((worth, j, chosen))
            if offers:
                _, j, chosen = max(offers, key=lambda offer: offer[0])
                box[j] = chosen

        for _ in range(2):
            for j in list(box):
                del box[j]
                add_best()
            if len(box) < _MOST_CONDITIONS:
                add_best()
        return box

    def _members(self, box: Box) -> Bools:
        inside = np.ones(len(self.mass), dtype=bool)
        for j, chosen in box.items():
            inside &= chosen[self.bins[j]]
        return inside

    def _sum(self, box: Box, values: Floats) -> float:
        return float(values[self._members(box)].sum())

    def _rate(self, rows: Bools) -> float:
        return float((self.mass[rows] @ self.in_arm[rows] + 0.5) / (self.mass[rows].sum() + 1))

    def _likelihood(self, chance: Floats | float) -> Floats:
        return np.log(np.maximum(np.where(self.in_arm, chance, 1 - chance), 1e-3))
