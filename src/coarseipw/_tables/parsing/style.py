"""What is known about how a table spells its values."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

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
    missing_numbers: tuple[float, ...] = ()
    separator: str | None = None  # of a text file
    decimals_seen: Callable[[], set[str]] = set  # the marks that other columns prove
    locate: Callable[[int], str] = position_in_frame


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
    given = reading.missing_values
    marks: Iterable[object] = (
        given.split(",")
        if isinstance(given, str)
        else given
        if isinstance(given, Iterable)
        else ([] if given is None else [given])
    )
    words = tuple(folded(str(mark)) for mark in marks)
    return Style(
        decimal=decimal or {".": ",", ",": "."}.get(thousands or ""),
        thousands=thousands,
        date_order=reading.date_order,
        missing_words=words,
        missing_numbers=tuple(n for n in map(plain_number, words) if n is not None),
    )
