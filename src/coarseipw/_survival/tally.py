"""An arm's weighted events and numbers at risk on a grid of times.

Kaplan–Meier, Aalen–Johansen and Cox estimates are functions of tallies, and a tally is a sum over
rows. So an estimate's derivative by a row's weight is a look-up in its `Slopes`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._study.follow_up import CENSORED, COMPETING, EVENT, FollowUp


@dataclass(frozen=True)
class Stay:
    """Each row is at risk at `times[first:last]`. If it has an event, that is at the last one."""

    first: Ints
    last: Ints
    status: Ints

    @classmethod
    def of(cls, rows: FollowUp, times: Floats) -> Stay:
        """An event between two times counts at the later one, and one after the last is unseen."""
        status = np.where(rows.exit > times[-1], CENSORED, rows.status)
        last = np.searchsorted(times, rows.exit, "right")
        last += (status != CENSORED) & (times[last - 1] != rows.exit)
        return cls(np.searchsorted(times, rows.entry, "right"), last, status)

    def at_risk(self, weight: Floats, size: int) -> Floats:
        """(T,) summed from the end, where the totals are small."""
        leaving = np.bincount(self.last, weight, size + 1) - np.bincount(
            self.first, weight, size + 1
        )
        return np.cumsum(leaving[::-1])[-2::-1]

    def ended(self, status: int, weight: Floats, size: int) -> Floats:
        return np.bincount(self.last, weight * (self.status == status), size + 1)[1:]


@dataclass(frozen=True)
class Tally:
    """Each is (T,)."""

    events: Floats
    competing: Floats
    at_risk: Floats
    tied: Floats  # how many rows share the events' weight

    @classmethod
    def of(cls, stay: Stay, weight: Floats, size: int, counts: Floats | float = 1.0) -> Tally:
        return cls(
            stay.ended(EVENT, weight, size),
            stay.ended(COMPETING, weight, size),
            stay.at_risk(weight, size),
            stay.ended(EVENT, counts * (weight > 0), size),
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.events + other.events,
            self.competing + other.competing,
            self.at_risk + other.at_risk,
            self.tied + other.tied,
        )


@dataclass(frozen=True)
class Slopes:
    """The derivatives (m, T) of m estimates by one arm's tally."""

    events: Floats
    competing: Floats
    at_risk: Floats

    def row(self, index: int) -> Slopes:
        return Slopes(self.events[[index]], self.competing[[index]], self.at_risk[[index]])

    def by_weight(self, stay: Stay) -> Floats:
        """(m, n) the derivatives by the weights of that arm's rows."""
        start = [(0, 0), (1, 0)]
        so_far = np.pad(np.cumsum(self.at_risk, axis=1), start)
        jumps = (0.0, np.pad(self.events, start), np.pad(self.competing, start))
        at_exit = np.hstack([so_far + jump for jump in jumps])
        ending = stay.status.astype(np.intp) * so_far.shape[1] + stay.last
        return at_exit[:, ending] - so_far[:, stay.first]


def ratio(top: Floats | float, bottom: Floats) -> Floats:
    """Zero where nobody is at risk."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
