"""One typed column, whatever it was read from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._errors import InputError
from coarseipw._notices.notice import Notice, sentences
from coarseipw._searching import count_below
from coarseipw._tables.labels import folded, level_key, natural_order, number_label, plain_number
from coarseipw._wording import listed, quoted

_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Column:
    """Numbers, or positions in sorted `levels`. NaN is missing. `values` is never written to."""

    name: str
    values: Floats  # (n,) float64
    levels: tuple[str, ...] = ()
    codes: tuple[float, ...] = ()  # the number behind each level, where there is one
    is_date: bool = False
    exact: Ints | None = None  # (n,) tells apart cells that are one and the same float
    problem: str | None = None  # why the column can serve as labels only
    notices: tuple[Notice, ...] = ()
    ordered: bool = False  # whether the order of the levels is the user's own
    is_duration: bool = False  # a length of time, in days
    label: str | None = None  # a statistical file's variable label, or a survey's question
    spellings: tuple[str, ...] = ()  # of the numbers, if `exact` holds positions in these
    convention: str | None = None  # what its text proves: a decimal mark, a date order or "labels"

    @property
    def notes(self) -> tuple[str, ...]:
        return sentences(self.notices, "note")

    @property
    def warnings(self) -> tuple[str, ...]:
        return sentences(self.notices, "warning")

    def noting(self, *notices: Notice) -> Column:
        return replace(self, notices=(*self.notices, *notices))

    @property
    def missing(self) -> Bools:
        return np.isnan(self.values)

    def take(self, rows: Ints) -> Column:
        """The column on ascending `rows`, without the levels that do not occur there."""
        if len(rows) == len(self.values) and np.diff(rows).all():
            return self
        exact = None if self.exact is None else self.exact[rows]
        return replace(self, values=self.values[rows], exact=exact).without_unused_levels()

    def without_unused_levels(self) -> Column:
        if not self.levels:
            return self
        used = np.flatnonzero(self.counts())
        if len(used) == len(self.levels):
            return self
        positions = np.full(len(self.levels), np.nan)
        positions[used] = np.arange(len(used))
        return replace(
            self,
            values=look_up(positions, self.values),
            levels=tuple(self.levels[i] for i in used),
            codes=tuple(self.codes[i] for i in used) if self.codes else (),
        )

    def in_order(self, labels: Sequence[str]) -> Column:
        """With its levels in the user's own order, which `labels` has."""
        ranks = {level_key(label): i for i, label in reversed(list(enumerate(labels)))}
        order = np.argsort([ranks.get(level_key(x), len(labels)) for x in self.levels], stable=True)
        return replace(
            self,
            values=look_up(np.argsort(order).astype(float), self.values),
            levels=tuple(self.levels[i] for i in order),
            codes=tuple(self.codes[i] for i in order) if self.codes else (),
            ordered=True,
        )

    def counts(self) -> Ints:
        """The rows at each level."""
        return np.bincount(self.values[~self.missing].astype(np.intp), minlength=len(self.levels))

    def as_category(self) -> Column:
        """Each distinct value as a level."""
        if self.levels:
            return replace(self, problem=None)
        known = ~self.missing
        source = self.values if self.exact is None else self.exact
        distinct = np.unique(source[known])
        position = count_below(distinct, source)
        codes = np.empty(len(distinct))
        codes[position[known]] = self.values[known]
        label = str if self.exact is not None else date_label if self.is_date else number_label
        return replace(
            self,
            values=np.where(known, position, np.nan),
            levels=tuple(
                self.spellings[x] if self.spellings else label(x) for x in distinct.tolist()
            ),
            codes=tuple(codes.tolist()),
            is_date=False,
            exact=None,
            spellings=(),
        )

    def as_numbers(self, use: str) -> Floats:
        """The values as numbers. `use` ends the sentence "... so it cannot be"."""
        if not self.levels:
            return self.values
        if not self.codes:
            raise InputError(
                f"{quoted(self.name)} holds text ({listed(self.levels, 4)}), so it cannot be "
                f"{use}. Recode it as numbers, or choose another column."
            )
        return look_up(np.array(self.codes), self.values)

    def find_level(self, wanted: Any) -> int | None:
        """The position of the level that the user means, by its label or its number."""
        text = str(wanted)
        if text in self.levels:
            return self.levels.index(text)
        keys = [folded(level) for level in self.levels]
        if keys.count(folded(text)) == 1:
            return keys.index(folded(text))
        number = _TRUTH.get(folded(text), plain_number(wanted))
        return self.codes.index(number) if number is not None and number in self.codes else None

    def level(self, wanted: Any, argument: str) -> int:
        """As `find_level`, for a level that must exist."""
        position = self.find_level(wanted)
        if position is None:
            raise InputError(
                f"{argument} names {quoted(wanted)}, which is not a level of {quoted(self.name)}. "
                f"Choose from {listed(self.levels, 20)}."
            )
        return position


def look_up(table: Floats, positions: Floats) -> Floats:
    """`table[positions]`, with NaN where the position is NaN."""
    index = np.where(np.isnan(positions), len(table), positions).astype(np.intp)
    return np.append(table, np.nan)[index]


def labelled_column(
    name: str, positions: Floats, labels: Sequence[str], codes: Sequence[float] = ()
) -> Column:
    """A category from positions in distinct, unsorted `labels`."""
    order = sorted(range(len(labels)), key=lambda i: natural_order(labels[i]))
    return Column(
        name,
        look_up(np.argsort(order).astype(float), positions),
        tuple(labels[i] for i in order),
        tuple(codes[i] for i in order) if codes else (),
    )


def date_label(days: float) -> str:
    last_second = 253_402_300_799  # of 9999, which must not round up
    return str(np.datetime64(min(round(days * 86_400), last_second), "s")).removesuffix("T00:00:00")
