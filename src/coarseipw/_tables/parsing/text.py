"""Decide whether a column of text holds numbers, dates or a category."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices import about_cells
from coarseipw._tables.column import Column
from coarseipw._tables.parsing.bounds import capped_column
from coarseipw._tables.parsing.categories import category_column
from coarseipw._tables.parsing.codes import keeping_codes, list_of_choices
from coarseipw._tables.parsing.dates import date_column
from coarseipw._tables.parsing.durations import days_in
from coarseipw._tables.parsing.numbers import example, looks_numeric, number_column, proven_decimal
from coarseipw._tables.parsing.style import MISSING_MARKS, Style
from coarseipw._wording import counted, option, quoted

_LONG = 2_000
_STATA_MISSING = r"^\.[a-zA-Z_]$"
_MAYBE_MEASURED = r"^\P{L}*[0-9]|[ .-][0-9]|^(?i:p|kr|[a-z]{3})T?[0-9]|\p{Sc}"
_PROVEN_POINT = r"\.(?:[0-9]{1,2}|[0-9]{4,})$|^-?0\."  # unlike the point in 1.234
_WITH_UNIT = r"^[^\w\s]{0,3}[0-9][0-9.,]* ?[\p{L}°/²]{1,12}\.?$"


def text_column(name: str, text: pl.Series, style: Style, is_category: bool = False) -> Column:
    """Type a column. One that cannot be typed safely comes back as labels with a `problem`."""
    is_category = is_category or style.is_category
    if column := None if is_category else _plain_numbers(name, text, style):
        return column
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
    if not labels.count() or labels.str.contains(_MAYBE_MEASURED).any():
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
    if not (style.is_numeric or style.decimal == ",") and (cell := list_of_choices(text)):
        lists = replace(category_column(name, text), convention="labels")
        return lists.noting(about_cells.choices_kept(name, cell))
    if column := _plain_numbers(name, text, style):
        return column
    numeric = looks_numeric(text)
    if numeric.all():
        return keeping_codes(number_column(name, text, style), text, style)
    if column := date_column(name, text, style) or _duration_column(name, text, style):
        return column
    if numeric.any() and (column := capped_column(name, text, style)):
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
    head = text.head(200)
    is_comma = bool(head.str.contains(",", literal=True).any())
    if 2 * _as_floats(head, is_comma).count() <= head.count():
        return None
    values = _as_floats(text, is_comma)
    if values.count() < text.count():
        if without_missing_marks(text.filter(values.is_null()).unique(), style).count():
            return None
        text = text.set(values.is_null(), None)
    if is_comma:
        is_sure = style.decimal == "," or (
            not style.decimal
            and proven_decimal(head) == ","
            and "." not in style.decimals_seen()
            and not list_of_choices(text)
        )
        is_sure = is_sure and not text.str.contains(".", literal=True).any()
    else:
        is_sure = (
            style.decimal == "."
            or (not style.decimal and head.str.contains(_PROVEN_POINT).any())
            or not text.str.contains(".", literal=True).any()
            or (not style.decimal and style.decimals_seen() == {"."})
        )
    if not is_sure or not values.is_finite().any():
        return None
    mark = "," if is_comma else "." if head.str.contains(_PROVEN_POINT).any() else None
    return keeping_codes(Column(name, values.to_numpy(), convention=mark), text, style)


def _as_floats(text: pl.Series, is_comma: bool) -> pl.Series:
    digits = text.str.replace(",", ".", literal=True) if is_comma else text
    return digits.cast(pl.Float64, strict=False)


def _duration_column(name: str, text: pl.Series, style: Style) -> Column | None:
    known = text.drop_nulls()
    probe = known.gather_every(1 + len(known) // 500)
    if 2 * days_in(probe).count() <= len(probe):
        return None
    if not probe.str.contains("[:PT]").any() and known.n_unique() <= 20:
        return None  # such as "7 days" and "14 days", the arms of a trial
    days = days_in(text)
    if days.count() < len(known):
        odd = example(text, days.is_null() & text.is_not_null(), style)
        raise InputError(
            f"{quoted(name)} holds lengths of time, but has {odd}. Correct it, or list it in "
            f"{option('missing_values')}; if the column is a category, name it in "
            f"{option('categorical')}."
        )
    return Column(name, days.to_numpy(), is_duration=True)
