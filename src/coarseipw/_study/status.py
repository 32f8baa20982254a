"""Which of a column's values is the event, which mean censored, and which compete."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._notices import about_follow_up
from coarseipw._notices.notice import Notice
from coarseipw._study.coding import positions_in
from coarseipw._study.follow_up import CENSORED, COMPETING, EVENT
from coarseipw._study.polarity import polarity, positive_level
from coarseipw._tables.column import Column, look_up
from coarseipw._tables.labels import folded, plain_number
from coarseipw._wording import listed, option, quoted

_MOST_LEVELS = 30
_STILL_AT_RISK = re.compile(
    r"censor|^cens$|^lost|ltfu|withdr|emigrat|drop\w*.?out|end of (study|follow)|event.?free|living"
)
_MARKS_CENSORING = re.compile(r"cens|cnsr|alive|surviv(ed|or)")


@dataclass(frozen=True)
class Status:
    event: str
    censored: tuple[str, ...]
    competing: tuple[str, ...]

    @classmethod
    def of(cls, column: Column, event: Any, censored: Any, notices: list[Notice]) -> Status:
        column = column.as_category()
        if len(column.levels) > _MOST_LEVELS or any(code % 1 for code in column.codes):
            raise InputError(
                f"With {option('time')}, the outcome is the status at the end of follow-up, such "
                f"as 0 for censored and 1 for the event, but {quoted(column.name)} holds "
                f"{listed(column.levels, 4)}. Check that the two columns are not swapped."
            )
        lost = None if censored is None else _named(column, censored)
        counted = _event(column, event, lost)
        others = [level for level in column.levels if level != counted]
        if lost is None:
            lost = _censored(column, others)
        elif counted in lost:
            raise InputError(
                f"{option('event')} and {option('censored')} both name {quoted(counted)}. "
                "Give each its own level."
            )
        status = cls(counted, tuple(lost), tuple(level for level in others if level not in lost))
        notices.append(about_follow_up.status_read(column.name, counted, lost, [*status.competing]))
        is_flag = folded(counted) in ("1", "2", "true", "yes", "y")
        if event is censored is None and is_flag and _MARKS_CENSORING.search(folded(column.name)):
            notices.append(about_follow_up.status_may_be_reversed(column.name, counted))
        return status

    def codes(self, column: Column) -> Floats:
        """CENSORED, EVENT or COMPETING, and NaN where the status is missing."""
        kinds = [EVENT] + [CENSORED] * len(self.censored) + [COMPETING] * len(self.competing)
        levels = (self.event, *self.censored, *self.competing)
        return look_up(np.array(kinds, dtype=float), positions_in(column, levels))


def _named(column: Column, censored: Any) -> list[str]:
    if isinstance(censored, str) and column.find_level(censored) is None:
        censored = censored.split(",")
    given = censored if isinstance(censored, list | tuple | set) else [censored]
    # 0 may be named though no row has it. Any other unknown level is more likely a slip.
    known = [own for own in given if plain_number(own) != 0 or column.find_level(own) is not None]
    positions = {column.level(own, option("censored")) for own in known}
    return [column.levels[position] for position in sorted(positions)]


def _is_censoring(level: str) -> bool:
    return polarity(level) < 0 or bool(_STILL_AT_RISK.search(folded(level)))


def _event(column: Column, event: Any, lost: list[str] | None) -> str:
    levels = column.levels
    if event is not None:
        return levels[column.level(event, option("event"))]
    left = [own for own in levels if not (_is_censoring(own) if lost is None else own in lost)]
    if not left:
        raise InputError(
            f"Every row of {quoted(column.name)} is censored ({listed(levels)}), so there is no "
            f"risk to compare. If one of these is the event, name it with {option('event')}."
        )
    if len(left) == 1:
        return left[0]
    if len(levels) == 2 and lost is None:
        position, is_guess = positive_level(column)
        if not is_guess or levels == ("1", "2"):  # as R's survival package reads them
            return levels[position]
    raise InputError(
        f"The status {quoted(column.name)} has the levels {listed(levels, 10)}, and it is not "
        f"plain which is the event. Name it with {option('event')}, and the one that means "
        f"censored with {option('censored')}. Any other is a competing event. List levels that "
        f"mean unknown in {option('missing_values')}."
    )


def _censored(column: Column, others: list[str]) -> list[str]:
    if len(others) < 2:
        return others
    lost = [level for level in others if _is_censoring(level)]
    if not lost and 0 in column.codes:
        lost = [level for level in others if level == column.levels[column.codes.index(0)]]
    if not lost:
        raise InputError(
            f"It is not plain which of {listed(others, 10)} in {quoted(column.name)} means "
            f"censored. Name it with {option('censored')}, or give {option('censored', 0)} if no "
            "row is. The others are competing events."
        )
    return lost
