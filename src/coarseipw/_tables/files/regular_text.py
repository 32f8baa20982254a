"""The fast way through delimited text that has one whole record on each line.

polars fills short rows with nulls, and leaves its handling of stray quotation marks undefined.
So its result is used only if it accounts for every line and every separator.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from coarseipw._tables.files.grid import Grid
from coarseipw._tables.files.layout import Row
from coarseipw._tables.parsing.numbers import proven_decimal
from coarseipw._tables.parsing.style import MISSING_MARKS, Style
from coarseipw._tables.table import check_size

_PLAIN = re.compile(r"(?:[+-]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?\n)*+")
_POINT_PROOF = re.compile(r"\.(?![0-9]{3}\n)|^-?0\.", re.MULTILINE)
_SWAP_MARKS = str.maketrans(",.", ".,")
_BLOCK = 2**18  # bytes compared at once, few enough to stay in the cache


def read_regular(text: bytes, sample: Sequence[Row], width: int, style: Style) -> Grid | None:
    """The grid from the sample's first row on, or None if the text is not regular."""
    separator = style.separator or ","
    if separator == " " or not separator.isascii():
        return None
    has_quotes = b'"' in text
    if has_quotes and (separator + ' "').encode() in text:
        return None
    if text[-4:].count(b"\n") > 1:
        text = text.rstrip(b"\r\n")
    first_line, offset = sample[0].number, 0
    for _ in range(first_line - 1):
        offset = text.index(b"\n", offset) + 1
    n_lines = _count_byte(text, offset, "\n") + (not text.endswith(b"\n"))
    n_separators = _count_byte(text, offset, separator)
    if n_separators < n_lines * (width - 1):
        return None
    check_size(n_lines, width)

    for types, marks, decimal in (
        _guess_types(sample, width, style),
        ([pl.String] * width, [], "."),
    ):
        try:
            cells = pl.read_csv(
                text,
                has_header=False,
                separator=separator,
                skip_lines=first_line - 1,
                schema={str(j): kind for j, kind in enumerate(types)},
                null_values=marks or None,
                decimal_comma=decimal == ",",
            )
        except pl.exceptions.PolarsError:
            continue
        quoted = _count_in_cells(cells, separator) if has_quotes else 0
        if len(cells) != n_lines or n_separators - quoted != n_lines * (width - 1):
            return None
        if decimal == "," and _count_byte(text, offset, ".") != _count_in_cells(cells, "."):
            continue  # polars would take the point in 1.234 for a decimal mark all the same
        grid = Grid(
            cells, np.arange(first_line, first_line + n_lines), decimal
        ).without_blank_rows()
        # Typed, a row of NA would pass for an empty one, and long identifiers would be rounded.
        if not marks or (len(grid) == n_lines and not _has_long_numbers(cells)):
            return grid
    return None


def _count_byte(text: bytes, offset: int, character: str) -> int:
    """Several times as fast as `bytes.count`."""
    codes = np.frombuffer(text, np.uint8, offset=offset)
    blocks = (codes[start : start + _BLOCK] for start in range(0, len(codes), _BLOCK))
    return sum(int(np.count_nonzero(block == ord(character))) for block in blocks)


def _count_in_cells(cells: pl.DataFrame, character: str) -> int:
    texts = (column for column in cells if column.dtype == pl.String)
    return sum(int(c.str.count_matches(character, literal=True).sum()) for c in texts)


def _has_long_numbers(cells: pl.DataFrame) -> bool:
    floats = cells.select(pl.col(pl.Float64))
    ends = (*floats.min().row(0), *floats.max().row(0)) if floats.width else ()
    return any(end is not None and abs(end) >= 2**53 for end in ends)


def _guess_types(
    sample: Sequence[Row], width: int, style: Style
) -> tuple[list[Any], list[str], str]:
    """Each column's type, the sample's marks for missing values, and the decimal mark."""
    rows = [row.cells for row in sample if len(row.cells) == width]
    columns = [set(column) for column in zip(*rows, strict=True)] or [set()] * width
    marks = {"NA"}.union(*(column.intersection(MISSING_MARKS) for column in columns))
    joined = ["".join(f"{cell}\n" for cell in column - marks) for column in columns]
    decimal = style.decimal or _sure_decimal(joined, style)
    if decimal == ",":
        joined = [cells.translate(_SWAP_MARKS) for cells in joined]
    types = [
        (pl.Float64 if decimal else pl.String if "." in cells else pl.Int64)
        if cells and _PLAIN.fullmatch(cells)
        else pl.String
        for cells in joined
    ]
    return types, sorted(marks - {""}), decimal or "."


def _sure_decimal(columns: Sequence[str], style: Style) -> str | None:
    """1.234 is a plain number only in a file that does not use the point for thousands."""
    has_point = style.separator == "," or any(
        _PLAIN.fullmatch(cells) and _POINT_PROOF.search(cells) for cells in columns
    )
    has_comma = any(
        "," in cells and proven_decimal(pl.Series(cells.splitlines())) == "," for cells in columns
    )
    return None if has_point == has_comma else "." if has_point else ","
