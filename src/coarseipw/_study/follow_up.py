"""When each row was watched, and how that ended."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._study.rows import Rows

CENSORED, EVENT, COMPETING = 0, 1, 2


@dataclass(frozen=True)
class FollowUp:
    """A row is at risk at `t` when `entry < t ≤ exit`, so an event precedes a tied censoring."""

    entry: Floats  # (n,) -inf for an entry at time 0, which leaves room for events then
    exit: Floats  # (n,)
    status: Ints  # (n,) CENSORED, EVENT or COMPETING

    @classmethod
    def of(cls, rows: Rows) -> FollowUp:
        entry, exit, status = rows.outcome_parts
        return cls(np.where(entry > 0, entry, -np.inf), exit, status.astype(np.intp))

    @property
    def length(self) -> Floats:
        return self.exit - np.maximum(self.entry, 0)

    def take(self, rows: Ints | Bools | slice) -> FollowUp:
        return FollowUp(self.entry[rows], self.exit[rows], self.status[rows])

    def until(self, horizon: float) -> FollowUp:
        """With every later time censored at the horizon."""
        status = np.where(self.exit > horizon, CENSORED, self.status)
        return FollowUp(np.minimum(self.entry, horizon), np.minimum(self.exit, horizon), status)
