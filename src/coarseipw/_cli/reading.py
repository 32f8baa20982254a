"""The flags that say how to read a file: one for each field of `ReadOptions`."""

from typing import Annotated, Any

import typer


def _flag(kind: type, metavar: str, text: str) -> Any:
    option = typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the file")
    return Annotated[kind | None, option]


READING_FLAGS: dict[str, Any] = {
    "sheet": _flag(str, "NAME", "The workbook's sheet, by name or counted from 1."),
    "encoding": _flag(str, "NAME", "The text's encoding, such as utf-8 or cp1252."),
    "sep": _flag(str, "CHAR", "What separates the columns: one character, tab or space."),
    "decimal": _flag(str, "CHAR", "The decimal mark: a point or a comma."),
    "thousands": _flag(str, "CHAR", "The mark between groups of digits."),
    "header_row": _flag(int, "N", "The row of column names, counted from 1; 0 if there is none."),
    "footer_rows": _flag(int, "N", "How many filled rows at the end are not data."),
    "date_order": _flag(str, "ORDER", "How to read 01/02/03: dmy, mdy or ymd."),
    "missing_values": _flag(str, "LIST", "More values that mean missing, such as -999,refused."),
    "numeric": _flag(str, "LIST", "Columns that are measurements, though they look like codes."),
}
