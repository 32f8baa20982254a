"""The kinds of outcome: what a row contributes, its range, its scales, its checks and its words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._notices import about_columns, about_estimates
from coarseipw._notices.notice import Notice
from coarseipw._study.polarity import polarity, positive_level
from coarseipw._study.timing import Timing
from coarseipw._tables.column import Column
from coarseipw._tables.labels import folded, number_label, plain_number
from coarseipw._wording import listed, option, quoted

_OPPOSITES = {"0": "1", "false": "True", "no": "yes", "n": "y"}
UNSEEN_EVENTS = 1.53  # the rule of three, as a standard deviation
FEW_EVENTS = 10


@dataclass(frozen=True)
class Outcome:
    """A number, in its own units. Other kinds override what differs."""

    name: str
    event: str | None = None  # the label of what is counted, if anything is

    scales: ClassVar[tuple[str, ...]] = ("difference", "ratio")
    is_risk: ClassVar[bool] = False  # whether an arm's mean lies in [0, 1]
    has_classes: ClassVar[bool] = False  # whether each row's outcome is 0 or 1

    def values(self, column: Column) -> Floats:
        """On any piece of the table, with NaN where it is missing."""
        return column.as_numbers("an outcome")

    def parts(self, column: Column, timing: Timing | None) -> tuple[Floats, ...]:
        """Whatever else a row's outcome is made of."""
        return ()

    def rarer(self, nonzero: int, rows: int) -> int:
        """How many of an arm's rows show that its outcome varies."""
        return nonzero if 2 * nonzero < rows else rows + FEW_EVENTS

    def unseen_spread(self, y: Floats, effective_size: float) -> float:
        """The error, as a standard deviation, that an arm with few events cannot show.

        With none it shows no variance, yet its risk may be 3 / n. `y` has every arm's outcomes.
        """
        return UNSEEN_EVENTS * float(np.sqrt(y @ y / max(np.count_nonzero(y), 1))) / effective_size

    def about_arms(
        self, levels: Sequence[str], nonzero: Sequence[int], rows: Sequence[int], means: Floats
    ) -> Iterator[Notice]:
        for level, events, count in zip(levels, nonzero, rows, strict=True):
            if self.rarer(events, count) < FEW_EVENTS:
                yield about_estimates.few_nonzero_outcomes(level, events, count)


@dataclass(frozen=True)
class Binary(Outcome):
    """1 for the event and 0 for its absence."""

    happens: bool = True

    scales = ("difference", "ratio", "risk_ratio", "odds_ratio")
    is_risk = has_classes = True

    def values(self, column: Column) -> Floats:
        column = _unlabelled(column).as_category()
        position = column.find_level(self.event) if self.happens else None
        return np.where(column.missing, np.nan, column.values == position)

    def rarer(self, nonzero: int, rows: int) -> int:
        return min(nonzero, rows - nonzero)

    def unseen_spread(self, y: Floats, effective_size: float) -> float:
        return UNSEEN_EVENTS / effective_size

    def about_arms(
        self, levels: Sequence[str], nonzero: Sequence[int], rows: Sequence[int], means: Floats
    ) -> Iterator[Notice]:
        for level, events, count in zip(levels, nonzero, rows, strict=True):
            if self.rarer(events, count) < FEW_EVENTS:
                yield about_estimates.few_events(level, events, count, FEW_EVENTS)
        if ((means < 0) | (means > 1)).any():
            yield about_estimates.risks_out_of_range(means.min(), means.max())


def outcome_of(column: Column, event: Any, notices: list[Notice]) -> Outcome:
    """The kind that the column's values show it to be."""
    name, column = column.name, _unlabelled(column)
    if not column.levels:
        low, high = float(np.nanmin(column.values)), float(np.nanmax(column.values))
        has_more = bool(((column.values > low) & (column.values < high)).any())
        if low == high:
            notices.append(about_columns.constant_outcome(name, number_label(low)))
        if event is None and (has_more or (low, high) not in [(0, 1), (1, 2), (0, 0), (1, 1)]):
            return Outcome(name)
        if has_more:
            raise InputError(
                f"{option('event')} needs an outcome with two values, but {quoted(name)} has "
                "more. Leave it out, or recode the outcome."
            )
        column = column.as_category()
    elif len(column.levels) == 1:
        notices.append(about_columns.constant_outcome(name, column.levels[0]))
    elif len(column.levels) > 2:
        if column.codes and event is None:
            pairs = sorted(zip(column.codes, column.levels, strict=True))
            labels = [f"{number_label(code)} = {level}" for code, level in pairs]
            notices.append(about_columns.outcome_codes_averaged(name, labels))
            return Outcome(name)
        raise InputError(
            f"The outcome {quoted(name)} has {len(column.levels):,} labels "
            f"({listed(column.levels, 5)}), but must be a number or have two levels. Recode it, "
            f"or list the labels that mean missing in {option('missing_values')}."
        )
    return Binary(name, *_event(column, event, notices))


def _unlabelled(column: Column) -> Column:
    """Labels that only spell their numbers are numbers."""
    if column.codes and all(plain_number(level) is not None for level in column.levels):
        return Column(column.name, column.as_numbers("an outcome"))
    return column


def _event(column: Column, event: Any, notices: list[Notice]) -> tuple[str, bool]:
    """The event's label, and whether it ever happens."""
    if len(column.levels) == 1:
        (only,) = column.levels
        if event is not None:
            return (str(event), False) if column.find_level(event) is None else (only, True)
        if polarity(only) < 0:
            return _OPPOSITES.get(folded(only), f"not {only}"), False
        return only, True
    if event is not None:
        return column.levels[column.level(event, option("event"))], True
    position, is_guess = positive_level(column)
    if is_guess:
        levels = column.levels[position], column.levels[1 - position]
        notices.append(about_columns.event_guessed(column.name, *levels))
    return column.levels[position], True
