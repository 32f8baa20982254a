"""Parquet and Arrow files, whose columns carry their own types."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from coarseipw._tables.column import Column
from coarseipw._tables.files.source import check_unpacked_size
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table, position_in_file
from coarseipw._tables.vectors import vector_column
from coarseipw._wording import damaged_file


def read_parquet(content: bytes, reading: ReadOptions) -> Table:
    return _lazy_table(pl.scan_parquet(io.BytesIO(content)), "Parquet", len(content), reading)


def read_arrow(content: bytes, reading: ReadOptions) -> Table:
    with _reported("Arrow"):
        is_stream = not content.startswith(b"ARROW1")
        source = io.BytesIO(content)
        frame = pl.read_ipc_stream(source).lazy() if is_stream else pl.scan_ipc(source)
    return _lazy_table(frame, "Arrow", len(content), reading)


def _lazy_table(frame: pl.LazyFrame, kind: str, size: int, reading: ReadOptions) -> Table:
    """Only the columns that the study uses are unpacked."""
    style = replace(style_from(reading), locate=position_in_file)
    with _reported(kind):
        names = frame.collect_schema().names()
        n_rows = frame.select(pl.len()).collect().item()
    check_unpacked_size(8 * n_rows, size)

    def load(position: int) -> Column:
        with _reported(kind):
            series = frame.select(pl.nth(position)).collect().to_series()
        return vector_column(names[position], series, style)

    return Table(names, n_rows, load, position_in_file)


@contextmanager
def _reported(kind: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged_file(kind, error) from None
