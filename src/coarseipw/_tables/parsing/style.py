"""What is known about how a table spells its values."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from coarseipw._errors import InputError
from coarseipw._tables.labels import folded, plain_number
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.table import position_in_frame
from coarseipw._wording import option, quoted

# "None" and "-" are left out: among numbers they may as well mean zero.
MISSING_MARKS = (
    *("", ".", "NA", "na", "N/A", "n/a", "N/a", "n.a.", "N.A.", "#N/A", "#NA", "<NA>", "#NV"),
    *("NaN", "nan", "NAN", "NaT", "NULL", "null", "Null", "#NULL!", "\\N"),
)


@dataclass(frozen=True)
class Style:
    decimal: str | None = None  # the user's choice
    thousands: str | None = None
    date_order: str | None = None
    missing_words: tuple[str, ...] = ()  # the user's, folded
    missing_in: Mapping[str, list[str]] = field(default_factory=dict)  # more, by folded column
    numeric: tuple[str, ...] = ()  # folded names
    is_numeric: bool = False  # whether this column is one of them
    conventions: Mapping[str, str] = field(default_factory=dict)  # as other pieces prove them
    is_category: bool = False
    separator: str | None = None  # of a text file
    decimals_seen: Callable[[], set[str]] = set  # the marks that other columns prove
    locate: Callable[[int], str] = position_in_frame

    @property
    def missing_numbers(self) -> list[float]:
        return [n for n in map(plain_number, self.missing_words) if n is not None]

    def for_column(self, name: str) -> Style:
        key = folded(name)
        convention = self.conventions.get(key)
        return replace(
            self,
            decimal=self.decimal or (convention if convention in (".", ",") else None),
            date_order=self.date_order or (convention if convention in ("dmy", "mdy") else None),
            missing_words=(*self.missing_words, *self.missing_in.get(key, ())),
            is_numeric=key in self.numeric,
            is_category=convention == "labels",
        )


def style_from(reading: ReadOptions) -> Style:
    """Check the options that concern single values."""
    decimal, thousands = reading.decimal, " " if reading.thousands == "space" else reading.thousands
    for name, value, allowed in [
        ("decimal", decimal, (".", ",")),
        ("thousands", thousands, (".", ",", " ", "'", "")),
        ("date_order", reading.date_order, ("dmy", "mdy", "ymd")),
    ]:
        if value is not None and value not in allowed:
            choices = ", ".join(map(repr, allowed))
            raise InputError(f"{option(name)} must be one of {choices}, not {quoted(value)}.")
    if decimal is not None and decimal == thousands:
        raise InputError(f"{option('decimal')} and {option('thousands')} must differ.")
    words: list[str] = []
    by_column: dict[str, list[str]] = {}
    if isinstance(reading.missing_values, Mapping):
        by_column = {folded(str(k)): _words(marks) for k, marks in reading.missing_values.items()}
    else:
        words = _words(reading.missing_values)
        for name, _, mark in (word.rpartition("=") for word in words if re.search(r"\w ?=", word)):
            by_column.setdefault(name.strip(), []).append(mark.strip())
    return Style(
        decimal=decimal or {".": ",", ",": "."}.get(thousands or ""),
        thousands=thousands,
        date_order=reading.date_order,
        missing_words=tuple(words),
        missing_in=by_column,
        numeric=tuple(_words(reading.numeric)),
        conventions=reading.agreed.conventions,
    )


def _words(given: object) -> list[str]:
    """One value, several, or a string of them with commas between."""
    if isinstance(given, str):
        given = given.split(",")
    items = given if isinstance(given, Iterable) else [] if given is None else [given]
    return [folded(str(item)) for item in items]
