"""The fast way through delimited text whose quotation marks are all in their places.

polars pads short rows, and leaves its handling of stray quotation marks undefined. So the records
and their fields are counted here first, and the few odd ones are left to the careful reader.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import polars as pl

from coarseipw._arrays import Ints
from coarseipw._tables.table import check_size

_BLOCK = 2**18  # bytes compared at once, few enough to stay in the cache
_QUOTE, _NEWLINE = b'"\n'


class Records(NamedTuple):
    cells: pl.DataFrame  # a row for each record, padded or cut to the table's width
    lines: Ints  # (n + 1,) the line on which each starts
    offsets: Ints  # (n + 1,) and the byte
    n_fields: Ints  # (n,)


def split_regular(text: bytes, first_line: int, width: int, separator: str) -> Records | None:
    """The records from `first_line` on, or None if the text is not regular."""
    if separator == " " or not separator.isascii():
        return None
    offset = 0
    for _ in range(first_line - 1):
        offset = text.index(b"\n", offset) + 1
    # Marks that never open a cell, as in 5'2", are plain text.
    opening = (f'{before}"'.encode() for before in ("\n", separator, " "))
    is_quoted = b'"' in text and (text[offset] == _QUOTE or any(o in text for o in opening))
    ends = _record_ends(np.frombuffer(text, np.uint8, offset=offset), ord(separator), is_quoted)
    if ends is None:
        return None
    offsets, lines, separators = np.pad(ends, ((0, 0), (1, 0)))
    check_size(len(offsets) - 1, width)
    try:
        cells = pl.read_csv(
            text,
            has_header=False,
            separator=separator,
            quote_char='"' if is_quoted else None,
            skip_lines=first_line - 1,
            schema={str(j): pl.String for j in range(width)},
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        return None
    if len(cells) != len(offsets) - 1:
        return None
    return Records(cells, first_line + lines, offset + offsets, np.diff(separators) + 1)


def _record_ends(codes: np.ndarray, separator: int, is_quoted: bool) -> Ints | None:
    """(3, n): the bytes, lines and separators up to each record's end. None for a stray quote."""
    found, n_lines, n_separators, n_quotes = [], 0, 0, 0
    is_edge = np.isin(np.arange(256), [separator, *b'"\r\n'])
    for start in range(0, len(codes), _BLOCK):
        block = codes[start : start + _BLOCK]
        breaks, is_separator = np.flatnonzero(block == _NEWLINE), block == separator
        lines = n_lines + 1 + np.arange(len(breaks))
        n_lines += len(breaks)
        if is_quoted:
            is_quote = block == _QUOTE
            is_open = np.logical_xor.accumulate(is_quote) ^ bool(n_quotes % 2)
            quotes = np.flatnonzero(is_quote)
            n_quotes += len(quotes)
            outer = start + quotes + np.where(is_open[quotes], -1, 1)
            if not is_edge[codes.take(outer, mode="clip")].all():
                return None
            breaks, lines = breaks[~is_open[breaks]], lines[~is_open[breaks]]
            is_separator &= ~is_open
        separators = np.flatnonzero(is_separator)
        found.append([start + breaks + 1, lines, n_separators + separators.searchsorted(breaks)])
        n_separators += len(separators)
    if codes[-1] != _NEWLINE:
        found.append([np.array([end]) for end in (len(codes), n_lines + 1, n_separators)])
    return None if n_quotes % 2 else np.concatenate(found, axis=1)
