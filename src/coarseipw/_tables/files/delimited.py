"""CSV, TSV and their relatives."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.files.footer import MAX_FOOTER_ROWS
from coarseipw._tables.files.grid import Grid, grid_table
from coarseipw._tables.files.layout import SAMPLE_ROWS, Row, split_head
from coarseipw._tables.files.records import filled_records, find_separator
from coarseipw._tables.files.regular_text import Records, split_regular
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table, check_size
from coarseipw._wording import counted, option


def read_delimited(text: bytes, reading: ReadOptions) -> Table:
    """`text` is UTF-8. Every data row must have the same number of fields."""
    notices: list[Notice] = []
    separator, first_line = find_separator(text, reading.sep, reading.header_row)
    style = replace(style_from(reading), separator=separator)
    records = filled_records(text, separator, first_line, notices)
    header, sample = split_head(
        list(itertools.islice(records, SAMPLE_ROWS)), reading.header_row, notices
    )
    width = _width(header, sample)
    if header and _lacks_first_name(header, sample, width, text, separator):
        header = Row(header.number, ["", *header.cells])
        notices.append(about_files.row_names_found())

    misfits: list[Row] = []
    most = MAX_FOOTER_ROWS if reading.footer_rows is None else reading.footer_rows
    if regular := split_regular(text, sample[0].number, width, separator) if sample else None:
        grid = Grid(regular.cells, regular.lines[:-1]).without_blank_rows()
        odd = _odd_records(text, regular, grid, separator, notices)
        for _ in _fitted(odd, width, misfits, most, separator):
            pass
    else:
        rows = _fitted(itertools.chain(sample, records), width, misfits, most, separator)
        grid = _gathered(rows, width)
    grid = grid.without_footer(reading.footer_rows, style, notices)
    if misfits and len(grid) and misfits[0].number <= grid.numbers[-1]:
        raise _ragged(misfits[0], width, separator, misfits[0].number == grid.numbers[-1])
    if header and not all(map(grid.is_empty, range(len(header.cells), width))):
        raise _ragged(header, width, separator, is_last=False)
    table = grid_table(grid, header, style, notices)
    return replace(table, facts={"separator": separator, **table.facts})


def _width(header: Row | None, sample: Sequence[Row]) -> int:
    """The usual number of fields. Empty ones at the end may be left off the header or the rows."""
    named = max(j + 1 for j, cell in enumerate(header.cells) if cell.strip()) if header else 1
    widths = Counter(len(row.cells) for row in sample if len(row.cells) >= named)
    if header:
        widths[len(header.cells)] += 0 if len(sample) else 1
        # A few long rows among short ones are the odd ones out, not the rule.
        if widths.total() * 2 < len(sample):
            return len(header.cells)
    return widths.most_common(1)[0][0]


def _lacks_first_name(
    header: Row, sample: Sequence[Row], width: int, text: bytes, separator: str
) -> bool:
    """R's write.table gives the column of row names no place in the header."""
    if width != len(header.cells) + 1 or len({row.cells[0] for row in sample}) < len(sample):
        return False
    if not any(row.cells[-1].strip() for row in sample if len(row.cells) == width):
        return False
    # Unquoted decimal commas also make a field too many, but R quotes its row names.
    return separator != "," or f'\n"{sample[0].cells[0]}",'.encode() in text


def _odd_records(
    text: bytes, records: Records, grid: Grid, separator: str, notices: list[Notice]
) -> Iterator[Row]:
    """Read again with care the records of another width, and those that may be several rows."""
    width, n_lines = grid.cells.width, np.diff(records.lines)
    is_odd = records.n_fields > width
    short = np.flatnonzero(records.n_fields < width)
    is_odd[short] = np.isin(records.lines[short], grid.numbers)  # the others are blank
    long = np.flatnonzero(n_lines > 1)
    quoted = pl.sum_horizontal(pl.all().str.count_matches(separator, literal=True))
    n_quoted = records.cells[long].select(quoted).to_series().to_numpy()
    is_odd[long[n_quoted >= (n_lines[long] - 1) * (width - 1)]] = True
    for i in np.flatnonzero(is_odd):
        record = text[records.offsets[i] : records.offsets[i + 1]]
        yield from filled_records(record, separator, 1, notices, int(records.lines[i]) - 1)


def _fitted(
    rows: Iterator[Row], width: int, misfits: list[Row], most: int, separator: str
) -> Iterator[Row]:
    """Rows of the right width. The others are noted in `misfits`, since they may be a footer."""
    for row in rows:
        if len(row.cells) == width:
            yield row
            continue
        misfits.append(row)
        if len(misfits) > most:
            raise _ragged(misfits[0], width, separator, is_last=False)
        cells = row.cells if len(row.cells) < width else row.filled
        yield Row(row.number, (cells + [""] * width)[:width])


def _gathered(rows: Iterator[Row], width: int) -> Grid:
    schema = {str(j): pl.String for j in range(width)}
    parts, numbers, n_rows = [pl.DataFrame(schema=schema)], [np.empty(0, dtype=int)], 0
    while batch := list(itertools.islice(rows, max(500, 200_000 // width))):
        n_rows += len(batch)
        check_size(n_rows, width)
        parts.append(pl.DataFrame([row.cells for row in batch], schema=schema, orient="row"))
        numbers.append(np.array([row.number for row in batch]))
    return Grid(pl.concat(parts), np.concatenate(numbers))


def _ragged(row: Row, width: int, separator: str, is_last: bool) -> InputError:
    remedy = (
        f"If the file is not cut short and that row is no data, set {option('footer_rows')}."
        if is_last
        else f"Correct the row, and quote any value that contains {separator!r}; or set "
        f"{option('sep')} or {option('header_row')} if they were guessed wrongly."
    )
    return InputError(
        f"The file is ragged: {row.shown()}, has {counted(len(row.cells), 'field')}, but the "
        f"table has {width:,}. {remedy}"
    )
