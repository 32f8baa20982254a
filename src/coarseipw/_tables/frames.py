"""Whatever the user passed as `data`, as a `Table`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coarseipw._errors import InputError
from coarseipw._forking import refuse_after_fork
from coarseipw._tables.options import ReadOptions, refuse_file_options
from coarseipw._tables.parsing.style import Style, style_from
from coarseipw._tables.table import Table
from coarseipw._tables.vectors import library_of, vector_column
from coarseipw._wording import quoted


def open_table(data: Any, reading: ReadOptions | None = None) -> Table:
    """Open a path ("-" is standard input), an open file, a frame, a dict or a 2-D array."""
    reading = reading or ReadOptions()
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike) or hasattr(type(data), "read"):
        from coarseipw._tables.files.formats import read_file

        table = read_file(data, reading)
    else:
        refuse_file_options(reading, "a table in memory")
        table = frame_table(data, style_from(reading))
    require_named_columns(table, reading)
    return table


def require_named_columns(table: Table, reading: ReadOptions) -> None:
    style = style_from(reading)
    for name in (*style.numeric, *style.missing_in):
        if not table.has(name):
            table.resolve(name)


def frame_table(data: Any, style: Style) -> Table:
    library = library_of(data)
    if library == "pandas" and data.ndim == 2:
        names = [str(name) for name in data.columns]
        return Table(
            names,
            len(data),
            lambda i: vector_column(names[i], data.iloc[:, i], style),
            index=data.index,
        )
    if isinstance(data, Mapping):
        return _vector_table([str(name) for name in data], list(data.values()), style)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _vector_table(data.dtype.names, [data[name] for name in data.dtype.names], style)
    if isinstance(data, np.ndarray) and data.ndim == 2:
        names = [f"x{i}" for i in range(data.shape[1])]
        return Table(names, len(data), lambda i: vector_column(names[i], data[:, i], style))
    if library == "polars" and hasattr(data, "collect_schema"):
        frame = _collected(data) if hasattr(data, "collect") else data
        return _vector_table(frame.columns, frame.get_columns(), style)
    if library == "pyarrow" and hasattr(data, "column_names"):
        return _vector_table(data.column_names, data.columns, style)
    if hasattr(data, "__arrow_c_stream__") and library not in ("pandas", "polars"):
        import polars as pl

        return frame_table(pl.DataFrame(data), style)
    raise InputError(
        "The data must be a pandas, polars or Arrow table, a dict of arrays, a 2-D NumPy array "
        f"or a file's path, not this {type(data).__name__}."
    )


def _collected(lazy: Any) -> Any:
    import polars as pl

    refuse_after_fork("a lazy frame")
    try:
        return lazy.collect()
    except (pl.exceptions.PolarsError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"The lazy frame cannot be collected: {cause}. Correct its query or its source."
        ) from error


def _vector_table(names: Sequence[str], vectors: Sequence[Any], style: Style) -> Table:
    index, indexed = None, ""
    for name, vector in zip(names, vectors, strict=True):
        if (
            isinstance(vector, str | Mapping)
            or not hasattr(vector, "__len__")
            or getattr(vector, "ndim", 1) == 0
        ):
            raise InputError(f"The column {quoted(name)} must be an array with a value per row.")
        if len(vector) != len(vectors[0]):
            raise InputError(
                f"{quoted(name)} has {len(vector):,} values, but {quoted(names[0])} has "
                f"{len(vectors[0]):,}. Every column needs one value for each row."
            )
        own = index_of(vector)
        if own is not None and index is None:
            index, indexed = own, name
        elif own is not None and not own.equals(index):
            raise InputError(
                f"The Series {quoted(name)} and {quoted(indexed)} have different indexes, so "
                "their rows may not match. Join them in one DataFrame first."
            )
    n_rows = len(vectors[0]) if len(vectors) else 0
    return Table(names, n_rows, lambda i: vector_column(names[i], vectors[i], style), index=index)


def index_of(value: Any) -> Any:
    """The index of a pandas Series or DataFrame; None for anything else."""
    return getattr(value, "index", None) if library_of(value) == "pandas" else None
