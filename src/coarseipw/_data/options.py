"""How to read a table where it does not say so itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for the reader's guesses. `None` leaves the choice to the reader."""

    sheet: str | int | None = None  # a workbook's sheet, by name or counted from 1
    encoding: str | None = None
    sep: str | None = None  # one character, "tab" or "space"
    decimal: str | None = None  # "." or ","
    thousands: str | None = None
    header_row: int | None = None  # counted from 1; 0 when the columns have no names
    footer_rows: int | None = None  # rows at the end that are not data
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    missing_values: Sequence[str | float] | str | float | None = None  # beyond blanks and NA
