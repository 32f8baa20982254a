"""When each row entered and left, from numbers, durations or dates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._errors import InputError
from coarseipw._notices import about_follow_up
from coarseipw._notices.notice import Notice
from coarseipw._study.arguments import Arguments
from coarseipw._tables.column import Column, date_label
from coarseipw._wording import option, quoted, rows_have


class Timing(NamedTuple):
    """On all input rows, with NaN for gaps. Without delayed entry, every entry is 0."""

    entry: Floats
    exit: Floats
    name: str
    notices: tuple[Notice, ...]

    def take(self, rows: Ints) -> Timing:
        return self._replace(entry=self.entry[rows], exit=self.exit[rows])

    @property
    def missing(self) -> Bools:
        return np.isnan(self.entry + self.exit)

    @property
    def never_at_risk(self) -> Bools:
        """An event at time 0 counts, but not one at the moment of a late entry."""
        return (self.exit == self.entry) & (self.entry > 0)


def timing_of(arguments: Arguments, time: Any, entry: Any) -> Timing:
    end = arguments.fetch(time, "time")
    start = None if entry is None else arguments.fetch(entry, "entry")
    if end.is_date != (start is not None and start.is_date):
        dated, other = (end, "entry") if end.is_date or start is None else (start, "time")
        raise InputError(
            f"{quoted(dated.name)} holds dates, so {option(other)} must be a column of dates too: "
            f"follow-up runs from {option('entry')} to {option('time')}. Or give lengths of time."
        )
    exit, zeros = _numbers(arguments, end, "time"), np.zeros(len(end.values))
    notices = (about_follow_up.time_in_days(end.name, None),) if end.is_duration else ()
    if start is None:
        return Timing(zeros, exit, end.name, notices)
    entered = _numbers(arguments, start, "entry")
    if (backwards := exit < entered).any():
        label = date_label if end.is_date else "{:g}".format
        raise InputError(
            f"{rows_have(int(backwards.sum()))} {quoted(end.name)} before {quoted(start.name)}, "
            f"first {label(exit[backwards][0])} against {label(entered[backwards][0])} in "
            f"{arguments.table.locate(int(backwards.argmax()))}. Both must be on one clock, so "
            f"with {option('entry')}, {option('time')} is when follow-up ended and not its length."
        )
    if end.is_date:
        notice = about_follow_up.time_in_days(end.name, start.name)
        return Timing(zeros, exit - entered, f"days from {start.name}", (notice,))
    return Timing(entered, exit, end.name, notices)


def _numbers(arguments: Arguments, column: Column, role: str) -> Floats:
    values = column.as_numbers(f"used for {option(role)}")
    arguments.require_finite(column.name, values, np.arange(len(values)))
    if not column.is_date and (negative := values < 0).any():
        raise InputError(
            f"{rows_have(int(negative.sum()))} a negative time in {quoted(column.name)}, first "
            f"{values[negative][0]:g} in {arguments.table.locate(int(negative.argmax()))}. Correct "
            f"them, or list a code for unknown in {option('missing_values')}."
        )
    return values
