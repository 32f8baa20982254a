"""Decide whether a column of text holds numbers, dates or a category."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._tables.column import Column
from coarseipw._tables.parsing.categories import category_column
from coarseipw._tables.parsing.dates import date_column, looks_like_date
from coarseipw._tables.parsing.numbers import example, looks_numeric, number_column, proven_decimal
from coarseipw._tables.parsing.style import MISSING_MARKS, Style
from coarseipw._wording import counted, option, quoted

_LONG = 2_000
_STATA_MISSING = r"^\.[a-zA-Z_]$"
_WITH_UNIT = r"^[^\w\s]{0,3}[0-9][0-9.,]* ?[\p{L}°/²]{1,12}\.?$"


def text_column(name: str, text: pl.Series, style: Style, is_category: bool = False) -> Column:
    """Type a column. One that cannot be typed safely comes back as labels with a `problem`."""
    if column := _few_labels(name, text, style):
        return column
    text = without_missing_marks(text, style)
    if not text.count():
        return Column(name, np.full(len(text), np.nan))
    try:
        column = None if is_category else _measured(name, text, style)
    except InputError as error:
        return replace(category_column(name, text), problem=str(error))
    return column or category_column(name, text)


def _few_labels(name: str, text: pl.Series, style: Style) -> Column | None:
    """A shortcut for a long column of plain labels, which looks at each spelling only once."""
    if len(text) < _LONG:
        return None
    spellings = text.head(_LONG).unique().drop_nulls()
    if len(spellings) > _LONG / 10:
        return None
    coded = text.cast(pl.Enum(spellings), strict=False)
    if coded.count() < text.count():
        spellings = text.unique().drop_nulls()
        coded = text.cast(pl.Enum(spellings))
    labels = without_missing_marks(spellings, style)
    if not labels.count() or (
        labels.str.contains("[0-9]").any()
        and (
            looks_numeric(labels) | looks_like_date(labels) | labels.str.contains(_WITH_UNIT)
        ).any()
    ):
        return None
    index = coded.to_physical().cast(pl.Int64).fill_null(len(spellings)).to_numpy()
    column = category_column(name, labels, np.bincount(index)[: len(spellings)])
    return replace(column, values=np.append(column.values, np.nan)[index])


def without_missing_marks(text: pl.Series, style: Style) -> pl.Series:
    """Trimmed, and null where a cell means missing."""
    text = text.str.strip_chars().str.strip_chars("\ufeff\u200b\u200e\u200f\0 ")
    missing = text.is_in(MISSING_MARKS) | text.str.contains(_STATA_MISSING)
    if style.missing_words:
        missing |= text.str.to_lowercase().is_in(style.missing_words)
    return text.set(missing.fill_null(False), None) if missing.any() else text


def _measured(name: str, text: pl.Series, style: Style) -> Column | None:
    """Numbers or dates; None for a category."""
    if not text.str.contains("[0-9]").any():
        return None
    if column := _plain_numbers(name, text, style):
        return _with_exact_codes(column, text)
    numeric = looks_numeric(text)
    if numeric.all():
        return _with_exact_codes(number_column(name, text, style), text)
    if column := date_column(name, text, style):
        return column
    distinct = text.drop_nulls().unique()
    n_numbers = int(looks_numeric(distinct).sum())
    if numeric.sum() * 2 >= text.count() or n_numbers >= max(3, len(distinct) / 2):
        if len(distinct) <= 12 and len(category_column(name, text).codes) == 2:
            return None  # 1, 0, yes and no, mixed
        raise InputError(
            f"{quoted(name)} holds numbers, but has {example(text, ~numeric, style)} "
            f"({counted(int((~numeric).sum()), 'such cell')} in all). Correct it, or list it in "
            f"{option('missing_values')}; if the column is a category, name it in "
            f"{option('categorical')}."
        )
    if len(distinct) > 20 and (
        looks_numeric(distinct) | distinct.str.contains(_WITH_UNIT)
    ).sum() > 0.8 * len(distinct):
        raise InputError(
            f"{quoted(name)} holds numbers with units, such as {example(text, ~numeric, style)}. "
            f"Remove the units; if the column is a category, name it in {option('categorical')}."
        )
    return None


def _plain_numbers(name: str, text: pl.Series, style: Style) -> Column | None:
    """A shortcut for cells with a sure decimal mark, and no other sign to remove."""
    marks = [mark for mark in ".," if text.str.contains(mark, literal=True).any()]
    if marks and marks != [style.decimal or proven_decimal(text.head(200))]:
        return None
    if marks == [","] and style.decimal is None and "." in style.decimals_seen():
        return None  # the long way warns of that
    digits = text.str.replace(",", ".", literal=True) if marks == [","] else text
    values = digits.cast(pl.Float64, strict=False)
    return Column(name, values.to_numpy()) if values.count() == text.count() else None


def _with_exact_codes(column: Column, text: pl.Series) -> Column:
    """Long identifiers must stay distinct, though as floats they round to one value."""
    if not (np.abs(column.values) >= 2**53).any() or not text.str.contains("^-?[0-9]+$").all():
        return column
    exact = text.cast(pl.Int64, strict=False)
    if exact.null_count() > text.null_count():
        exact = text.rank("dense")
    return replace(column, exact=exact.fill_null(0).to_numpy())
