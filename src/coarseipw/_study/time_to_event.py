"""A time to an event, as a kind of outcome.

When it is read, a row's outcome is just whether its follow-up ended in the event. `_survival` then
puts in its place what the row says of the risk at the horizon, or of the time without the event.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._notices import about_estimates
from coarseipw._notices.notice import Notice
from coarseipw._study.follow_up import EVENT
from coarseipw._study.outcome import FEW_EVENTS, UNSEEN_EVENTS, Outcome
from coarseipw._study.status import Status
from coarseipw._study.timing import Timing
from coarseipw._tables.column import Column


@dataclass(frozen=True)
class TimeToEvent(Outcome):
    status: Status = field(kw_only=True)
    clock: str = field(kw_only=True)  # what the time is, in words

    scales = ("difference", "ratio", "risk_ratio", "odds_ratio", "restricted_mean", "hazard_ratio")
    is_risk = True

    def values(self, column: Column) -> Floats:
        codes = self.status.codes(column)
        return np.where(np.isnan(codes), np.nan, codes == EVENT)

    def parts(self, column: Column, timing: Timing | None) -> tuple[Floats, ...]:
        assert timing is not None
        return tuple(map(np.nan_to_num, (timing.entry, timing.exit, self.status.codes(column))))

    def as_time_up_to(self, longest: float) -> TimeToEvent:
        about = self.name, self.event
        return TimeWithoutEvent(*about, status=self.status, clock=self.clock, longest=longest)

    def rarer(self, nonzero: int, rows: int) -> int:
        return nonzero

    def unseen_spread(self, y: Floats, effective_size: float) -> float:
        return UNSEEN_EVENTS / effective_size

    def about_arms(
        self, levels: Sequence[str], nonzero: Sequence[int], rows: Sequence[int], means: Floats
    ) -> Iterator[Notice]:
        for level, events, count in zip(levels, nonzero, rows, strict=True):
            if events < FEW_EVENTS:
                yield about_estimates.few_events(level, events, count, FEW_EVENTS)


@dataclass(frozen=True)
class TimeWithoutEvent(TimeToEvent):
    """For the restricted mean."""

    longest: float = field(kw_only=True)

    is_risk = False

    def unseen_spread(self, y: Floats, effective_size: float) -> float:
        return self.longest * UNSEEN_EVENTS / effective_size
