"""Parquet and Arrow files, whose columns carry their own types."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import polars as pl

from coarseipw._errors import InputError
from coarseipw._tables.files.source import check_unpacked_size
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table, position_in_file
from coarseipw._tables.vectors import vector_column
from coarseipw._wording import damaged_file, quoted

_UNSUPPORTED = re.compile("not (yet )?(supported|implemented)|unsupported", re.IGNORECASE)


def read_parquet(content: bytes, reading: ReadOptions) -> Table:
    """Only the columns that the study uses are unpacked."""
    names, n_rows = parquet_shape(content)
    check_unpacked_size(8 * n_rows, len(content))
    return _lazy_table(names, n_rows, lambda name: parquet_cells(content, name), reading)


def parquet_shape(source: bytes | str) -> tuple[list[str], int]:
    with _reported("Parquet"):
        frame = _scan(source)
        return frame.collect_schema().names(), frame.select(pl.len()).collect().item()


def parquet_cells(source: bytes | str, name: str, start: int = 0, count: int | None = None) -> Any:
    """One column of a Parquet file, given as its content or its path."""
    with _reported("Parquet"):
        frame = _scan(source)
        schema = frame.collect_schema()
        kind = schema[name]
        # Spark's timestamps pass for nanoseconds, in which the year 9999 overflows.
        if isinstance(kind, pl.Datetime) and kind.time_unit == "ns":
            frame = _scan(
                source,
                schema={**schema, name: pl.Datetime("us", kind.time_zone)},
                cast_options=pl.ScanCastOptions(datetime_cast="nanosecond-downcast"),
            )
        try:
            only = pl.nth(schema.names().index(name))
            cells = frame.slice(start, count).select(only).collect().to_series()
        except pl.exceptions.PolarsError as error:
            if not _UNSUPPORTED.search(str(error)):
                raise
            return _with_pyarrow(source, name).slice(start, count)
    if kind == pl.Categorical and name in _ordered_by_pandas(source) and find_spec("pyarrow"):
        return _with_pyarrow(source, name).slice(start, count)
    return cells


def plain_parquet_cells(
    path: str, names: Collection[str], start: int, count: int
) -> dict[str, pl.Series]:
    """Those of the columns that need no care of their own. Each read parses the whole footer."""
    with _reported("Parquet"), suppress(pl.exceptions.PolarsError):
        frame = _scan(path)
        plain = [
            position
            for position, (name, kind) in enumerate(frame.collect_schema().items())
            if name in names and (kind.is_numeric() or kind in (pl.Boolean, pl.String))
        ]
        return frame.slice(start, count).select(pl.nth(plain)).collect().to_dict()
    return {}  # reading them one by one finds the cause


def _scan(source: bytes | str, **settings: Any) -> pl.LazyFrame:
    file = io.BytesIO(source) if isinstance(source, bytes) else source
    return pl.scan_parquet(file, glob=False, hive_partitioning=False, **settings)


def _ordered_by_pandas(source: bytes | str) -> list[str]:
    """The ordered categories, whose order polars does not keep."""
    stored = pl.read_parquet_metadata(io.BytesIO(source) if isinstance(source, bytes) else source)
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        columns = json.loads(stored["pandas"])["columns"]
        return [c["field_name"] for c in columns if (c["metadata"] or {}).get("ordered")]
    return []


def _with_pyarrow(source: bytes | str, name: str) -> Any:
    if not find_spec("pyarrow"):
        raise InputError(
            f"The Parquet file stores {quoted(name)} in an encoding that needs pyarrow. "
            "Run: pip install pyarrow"
        )
    import pyarrow
    import pyarrow.parquet

    try:
        file = io.BytesIO(source) if isinstance(source, bytes) else source
        return pyarrow.parquet.ParquetFile(file).read([name]).column(0)
    except pyarrow.ArrowException as error:
        raise damaged_file("Parquet", error) from None


def read_arrow(content: bytes, reading: ReadOptions) -> Table:
    with _reported("Arrow"):
        is_stream = not content.startswith(b"ARROW1")
        source = io.BytesIO(content)
        frame = pl.read_ipc_stream(source).lazy() if is_stream else pl.scan_ipc(source)
        names, n_rows = frame.collect_schema().names(), frame.select(pl.len()).collect().item()
    check_unpacked_size(8 * n_rows, len(content))

    def cells(name: str) -> pl.Series:
        with _reported("Arrow"):
            return frame.select(pl.nth(names.index(name))).collect().to_series()

    return _lazy_table(names, n_rows, cells, reading)


def _lazy_table(
    names: list[str], n_rows: int, cells: Callable[[str], Any], reading: ReadOptions
) -> Table:
    style = replace(style_from(reading), locate=position_in_file)
    return Table(
        names, n_rows, lambda i: vector_column(names[i], cells(names[i]), style), position_in_file
    )


@contextmanager
def _reported(kind: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(
            "The worker finds no such file. Every worker must see it at the same path."
        ) from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        if _UNSUPPORTED.search(str(error)):
            raise InputError(
                f"The {kind} file uses a feature that cannot be read ({quoted(error, 150)}). "
                "Read it with pyarrow or pandas, and pass the table."
            ) from None
        raise damaged_file(kind, error) from None
