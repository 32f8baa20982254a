"""A pandas, polars, Arrow or NumPy vector as a `Column`."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from coarseipw._errors import InputError
from coarseipw._forking import fork_safe
from coarseipw._notices import about_cells
from coarseipw._tables.column import Column
from coarseipw._tables.labels import number_label
from coarseipw._tables.parsing.style import Style
from coarseipw._wording import option, quoted

_SAS_ZERO = (5.39e-79, 5.41e-79)  # around 16**-65, which pandas reads for a transport file's 0
_LAST_DAY = 2_932_896  # 9999-12-31, whose last microsecond rounds up as a float


def library_of(value: object) -> str:
    """The package that an object comes from, found without importing any."""
    packages = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    return next((p for p in packages if p in ("pandas", "polars", "pyarrow")), packages[0])


def vector_column(name: str, vector: Any, style: Style) -> Column:
    """Type a vector, and apply the user's codes for missing values."""
    library, style = library_of(vector), style.for_column(name)
    if library == "pandas":
        column = _from_pandas(name, vector, style)
    elif library in ("polars", "pyarrow"):
        column = _from_polars(name, vector, style)
    else:
        column = _from_numpy(name, vector, style)
    return finished(column, style)


def finished(column: Column, style: Style) -> Column:
    """The steps that a column takes whatever its source."""
    name = column.name
    if column.is_duration:
        return column.noting(about_cells.counted_in_days(name))
    if column.levels and not column.codes:
        return column
    if not column.levels:
        is_zero = (column.values > _SAS_ZERO[0]) & (column.values < _SAS_ZERO[1])
        if is_zero.any():
            column = replace(column, values=np.where(is_zero, 0.0, column.values))
            column = column.noting(about_cells.transport_zeros(name, int(is_zero.sum())))
    codes = _days(style.missing_words) if column.is_date else style.missing_numbers
    if not codes:
        return column
    numbers = column.as_numbers("compared")
    coded = np.isin(np.floor(np.minimum(numbers, _LAST_DAY)) if column.is_date else numbers, codes)
    if not coded.any():
        return column
    column = replace(column, values=np.where(coded, np.nan, column.values)).without_unused_levels()
    return column.noting(about_cells.values_made_missing(name, int(coded.sum())))


def _days(words: Sequence[str]) -> list[float]:
    """The dates among the words, written as 9999-12-31."""
    days = []
    for word in words:
        with suppress(ValueError):
            if re.match(r"\d{4}-\d\d-\d\d", word):
                days.append(float(np.datetime64(word[:10]).astype(int)))
    return days


def _from_numpy(name: str, vector: Any, style: Style) -> Column:
    if np.ma.isMaskedArray(vector):
        vector = vector.tolist()
    # Left to itself, NumPy would turn the list [1.5, "a"] into text.
    array = (
        np.array(vector, dtype=object) if isinstance(vector, list | tuple) else np.asarray(vector)
    )
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(
            f"{quoted(name)} must have one value for each row, but its shape is {array.shape}."
        )
    kind = array.dtype.kind
    if kind == "b":
        return _truth_column(name, array.astype(float))
    if kind in "iuf":
        too_long = kind != "f" and array.size and max(int(array.max()), -int(array.min())) > 2**53
        # A column of a row-major matrix is slow to pass over, and the checks pass several times.
        values = np.ascontiguousarray(array, dtype=float)
        return Column(name, values, exact=array if too_long else None)
    if kind in "Mm":
        elapsed = array.astype("datetime64[us]") - np.datetime64(0, "us") if kind == "M" else array
        days = elapsed / np.timedelta64(1, "D")
        return Column(name, days, is_date=kind == "M", is_duration=kind == "m")
    if kind == "c":
        return _unusable(name, len(array), "complex numbers")
    return _from_objects(name, array.tolist(), style)


def _from_objects(name: str, cells: list[Any], style: Style, is_category: bool = False) -> Column:
    kinds = set(map(type, cells))
    if any(issubclass(kind, list | dict | set | np.ndarray) for kind in kinds):
        return _unusable(name, len(cells), "lists or other nested values")
    if kinds <= {float, int, type(None)} and not is_category:
        with suppress(OverflowError):
            values = np.array(cells, dtype=float)
            if int not in kinds or not (np.abs(values) >= 2**53).any():
                return Column(name, values)
    if not any(issubclass(kind, str | bytes) for kind in kinds):
        style = replace(style, decimal=".", thousands=None)
    cells = cells if kinds <= {str} else list(map(_as_text, cells))
    return _from_text(name, cells, style, is_category)


@fork_safe
def _from_text(name: str, cells: list[str | None], style: Style, is_category: bool) -> Column:
    import polars as pl

    from coarseipw._tables.parsing.text import text_column

    try:
        text = pl.Series(cells, dtype=pl.String)
    except UnicodeError:  # half of a surrogate pair, as an emoji that was cut in two leaves
        text = pl.Series(
            [cell and cell.encode(errors="backslashreplace").decode() for cell in cells]
        )
    return text_column(name, text, style, is_category)


def _as_text(cell: Any) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, numbers.Integral):
        return number_label(float(cell))
    if isinstance(cell, datetime.timedelta):
        from coarseipw._tables.parsing.durations import duration_text

        return duration_text(cell)
    return str(cell)


def _from_pandas(name: str, vector: Any, style: Style) -> Column:
    import pandas as pd

    series = vector if isinstance(vector, pd.Series) else pd.Series(vector)
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _from_numpy(name, series.to_numpy(), style)
    if isinstance(dtype, pd.CategoricalDtype):
        if dtype.categories.dtype.kind in "iufbM":
            labels = _from_pandas(name, dtype.categories, style).as_category()
            values = np.append(labels.values, np.nan)[series.cat.codes.to_numpy()]
            column = replace(labels, values=values).without_unused_levels()
            order = [labels.levels[int(i)] for i in labels.values]
            return column.in_order(order) if dtype.ordered else column
        text = np.array([*map(_as_text, dtype.categories), None], dtype=object)
        column = _from_objects(name, text[series.cat.codes.to_numpy()].tolist(), style, True)
        return column.in_order(text[:-1].tolist()) if dtype.ordered else column
    if isinstance(dtype, pd.PeriodDtype):
        return _from_pandas(name, series.dt.to_timestamp(), style)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _from_pandas(name, series.dt.tz_convert(None), style)
    if isinstance(dtype, pd.ArrowDtype):
        return _from_polars(name, series.array.__arrow_array__(), style)
    if dtype.kind in "iu" and not series.hasnans:
        return _from_numpy(name, series.to_numpy(dtype=dtype.type), style)
    if dtype.kind in "iufb":
        values = series.to_numpy(dtype=float, na_value=np.nan)
        if dtype.kind == "b":
            return _truth_column(name, values)
        if dtype.kind == "f" or not (np.abs(values) > 2**53).any():
            return Column(name, values)
    return _from_objects(name, series.astype(object).where(series.notna(), None).tolist(), style)


@fork_safe
def _from_polars(name: str, vector: Any, style: Style) -> Column:
    import polars as pl

    from coarseipw._tables.parsing.text import text_column

    series = vector if isinstance(vector, pl.Series) else pl.Series(vector)
    dtype = series.dtype
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        column = text_column(name, series.cast(pl.String), style, is_category=dtype != pl.String)
        if isinstance(dtype, pl.Enum):
            return column.in_order(dtype.categories.to_list())
        if getattr(getattr(vector, "type", None), "ordered", False):  # an Arrow dictionary
            chunks = getattr(vector, "chunks", [vector])
            return column.in_order([x for chunk in chunks for x in chunk.dictionary.to_pylist()])
        return column
    if dtype.is_nested():
        return _unusable(name, len(series), "lists or other nested values")
    if dtype == pl.Time:
        days = series.to_physical().cast(pl.Float64).to_numpy() / 86_400e9
        return Column(name, days, is_duration=True)
    if dtype.is_temporal():
        return _from_numpy(name, series.to_numpy(), style)
    if not (dtype.is_numeric() or dtype in (pl.Boolean, pl.Null)):
        return _from_objects(name, series.to_list(), style)
    values = series.cast(pl.Float64).to_numpy()
    if dtype == pl.Boolean:
        return _truth_column(name, values)
    if dtype.is_integer() and (np.abs(values) >= 2**53).any():
        return text_column(name, series.cast(pl.String), style)
    return Column(name, values)


def _truth_column(name: str, values: np.ndarray) -> Column:
    return Column(name, values, ("False", "True"), (0.0, 1.0)).without_unused_levels()


def _unusable(name: str, n_rows: int, content: str) -> Column:
    problem = (
        f"{quoted(name)} holds {content}, not one number or label for each row. "
        f"Turn it into plain columns, or leave it out with {option('exclude')}."
    )
    return Column(name, np.full(n_rows, np.nan), problem=problem)
