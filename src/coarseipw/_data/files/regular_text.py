"""The fast way through delimited text that has one whole record on each line.

polars fills short rows with nulls, and leaves its handling of stray quotation marks undefined.
So its result is used only if it accounts for every line and every separator.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from coarseipw._data.cells.numbers import proven_decimal
from coarseipw._data.cells.style import MISSING_MARKS, Style
from coarseipw._data.files.grid import Grid
from coarseipw._data.files.layout import Row
from coarseipw._data.table import check_size

_PLAIN = re.compile(r"(?:[+-]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?\n)*+")
_POINT_PROOF = re.compile(r"\.(?![0-9]{3}\n)|^-?0\.", re.MULTILINE)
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
    n_lines, n_separators = _count_bytes(text, offset, b"\n" + separator.encode())
    n_lines += not text.endswith(b"\n")
    if n_separators < n_lines * (width - 1):
        return None
    check_size(n_lines, width)

    for types, marks in (_guess_types(sample, width, style), ([pl.String] * width, [])):
        try:
            cells = pl.read_csv(
                text,
                has_header=False,
                separator=separator,
                skip_lines=first_line - 1,
                schema={str(j): kind for j, kind in enumerate(types)},
                null_values=marks or None,
            )
        except pl.exceptions.PolarsError:
            continue
        quoted = _count_in_cells(cells, separator) if has_quotes else 0
        if len(cells) != n_lines or n_separators - quoted != n_lines * (width - 1):
            return None
        grid = Grid(cells, np.arange(first_line, first_line + n_lines)).without_blank_rows()
        # Typed, a row of NA would pass for an empty one, and long identifiers would be rounded.
        if not marks or (len(grid) == n_lines and not _has_long_numbers(cells)):
            return grid
    return None


def _count_bytes(text: bytes, offset: int, wanted: bytes) -> list[int]:
    codes = np.frombuffer(text, np.uint8, offset=offset)
    counts = [0] * len(wanted)
    for start, (i, code) in itertools.product(range(0, len(codes), _BLOCK), enumerate(wanted)):
        counts[i] += int(np.count_nonzero(codes[start : start + _BLOCK] == code))
    return counts


def _count_in_cells(cells: pl.DataFrame, separator: str) -> int:
    texts = (column for column in cells if column.dtype == pl.String)
    return sum(int(c.str.count_matches(separator, literal=True).sum()) for c in texts)


def _has_long_numbers(cells: pl.DataFrame) -> bool:
    floats = cells.select(pl.col(pl.Float64))
    ends = (*floats.min().row(0), *floats.max().row(0)) if floats.width else ()
    return any(end is not None and abs(end) >= 2**53 for end in ends)


def _guess_types(sample: Sequence[Row], width: int, style: Style) -> tuple[list[Any], list[str]]:
    """Each column's type, and the marks for missing values that the sample uses."""
    rows = [row.cells for row in sample if len(row.cells) == width]
    columns = [set(column) for column in zip(*rows, strict=True)] or [set()] * width
    marks = {"NA"}.union(*(column.intersection(MISSING_MARKS) for column in columns))
    joined = ["".join(f"{cell}\n" for cell in column - marks) for column in columns]
    is_plain = [bool(_PLAIN.fullmatch(cells)) for cells in joined]
    # 1.234 is a plain number only in a file that does not use the point for thousands.
    has_point = style.separator == "," or any(
        map(_POINT_PROOF.search, itertools.compress(joined, is_plain))
    )
    has_comma = any(
        "," in cells and proven_decimal(pl.Series(cells.splitlines())) == "," for cells in joined
    )
    uses_point = style.decimal == "." or (style.decimal is None and has_point and not has_comma)
    types = [
        (pl.Float64 if uses_point else pl.String if "." in cells else pl.Int64)
        if plain and cells
        else pl.String
        for plain, cells in zip(is_plain, joined, strict=True)
    ]
    return types, sorted(marks - {""})
