"""How to read a table where it does not say so itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from coarseipw._errors import InputError
from coarseipw._wording import option, quoted

_FILE_OPTIONS = ("sheet", "encoding", "sep", "header_row", "footer_rows")


@dataclass(frozen=True)
class Agreed:
    """What some pieces of a table prove, and the others follow instead of guessing."""

    code_page: str | None = None
    conventions: Mapping[str, str] = field(default_factory=dict)  # by folded column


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
    # Beyond blanks and NA: for all columns, or by column, as a mapping or as "column=value".
    missing_values: Mapping[str, Any] | Sequence[str | float] | str | float | None = None
    numeric: Sequence[str] | str | None = None  # columns whose digits are no codes
    agreed: Agreed = field(default_factory=Agreed)  # no option of the user's


def refuse_file_options(reading: ReadOptions, kind: str, but: Sequence[str] = ()) -> None:
    """An option that would have no effect on this kind of input is a mistake to point out."""
    for name in _FILE_OPTIONS:
        value = getattr(reading, name)
        if value is None:
            continue
        if name not in but:
            raise InputError(f"{option(name)} does not apply to {kind}. Leave it out.")
        if "row" in name and not (isinstance(value, Integral) and 0 <= int(value) < 2**31):
            raise InputError(
                f"{option(name)} must be a whole number from 0 up, not {quoted(value)}."
            )
