"""Digits that are labels: 02139, 250.0 beside 250.00, and the choices 1,2."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from coarseipw._notices import about_cells
from coarseipw._tables.column import Column
from coarseipw._tables.parsing.style import Style

_FEW_CODES = 50
_CHOICE = r"(?:[12]?[0-9]|77|88|9[6-9])"
_CHOICES = rf"^{_CHOICE}(?:(?:[,;|] ?| ){_CHOICE})*$"


def keeping_codes(numbers: Column, text: pl.Series, style: Style) -> Column:
    """`numbers` as read from `text`, or labels if that reading changed or merged the cells."""
    if style.is_numeric:
        return numbers
    padded, twins = _zero_padded(text), _twin_spellings(numbers, text)
    if not (padded or twins or (np.abs(numbers.values) >= 2**53).any()):
        return numbers
    if not (padded or twins or text.str.contains("^-?[0-9]+$").all()):
        return numbers
    spelled = with_spellings(numbers, text)
    n_codes = len(spelled.spellings)
    repeats = 2 * n_codes <= text.count()
    # A text file has no types, and people who type measurements write both 1.1 and 1.10.
    is_typed = style.separator is None
    if padded or (twins and (is_typed or (repeats and n_codes <= _FEW_CODES))):
        labels = replace(spelled.as_category(), convention="labels")
        examples = [padded] if padded else twins
        is_plain = n_codes <= 2 and not twins  # two labels and two numbers act alike
        return labels if is_plain else labels.noting(about_cells.codes_kept(labels.name, examples))
    if twins and repeats:
        return spelled.noting(about_cells.possible_codes(numbers.name, twins))
    return spelled


def _zero_padded(text: pl.Series) -> str | None:
    """A cell such as 02139, unless all have the fixed decimals of a padded measurement."""
    cells = text.filter(text.str.starts_with("0") | text.str.starts_with('="0'))
    cells = cells.filter(cells.str.contains('^(?:=")?0[0-9]'))
    if not len(cells) or text.str.starts_with("-").any():
        return None
    decimals = text.str.extract("([.,][0-9]+)$").str.len_bytes()
    return (
        None if decimals.count() == text.count() and decimals.min() == decimals.max() else cells[0]
    )


def _twin_spellings(numbers: Column, text: pl.Series) -> list[str]:
    """Two spellings of one number. 7 beside 7.0 in a column of whole numbers does not count."""
    cells = pl.DataFrame({"text": text, "value": numbers.values})
    longer = cells.filter(text.str.ends_with("0"))
    longer = longer.filter(longer["text"].str.contains("^[0-9]+[.,][0-9]+$"))
    if not len(longer):
        return []
    if (
        longer["text"].str.contains("[.,]0$").all()
        and not (np.nan_to_num(numbers.values) % 1).any()
    ):
        return []
    cells = cells.filter(pl.col("value").is_in(longer["value"].unique().implode())).unique("text")
    cells = cells.filter(pl.col("text").str.contains("^[0-9]+([.,][0-9]+)?$"))
    return cells.filter(pl.col("value").is_duplicated()).sort("value", "text")["text"][:2].to_list()


def with_spellings(numbers: Column, text: pl.Series) -> Column:
    """As a category, the column then has a level for each spelling."""
    cells = pl.DataFrame({"text": text.str.strip_chars("=\"'"), "value": numbers.values})
    spellings = cells.drop_nulls().unique("text").sort("value", "text")["text"]
    positions = cells["text"].cast(pl.Enum(spellings)).to_physical().fill_null(0)
    return replace(numbers, exact=positions.cast(pl.Int64).to_numpy(), spellings=tuple(spellings))


def list_of_choices(text: pl.Series) -> str | None:
    """A cell such as 1,2, if the cells are the ticked boxes of a multiple choice."""
    if not text.head(200).str.contains(_CHOICES).all() or not text.str.contains(_CHOICES).all():
        return None
    cells = text.drop_nulls().unique().sort()
    lists = cells.str.extract_all("[0-9]+").cast(pl.List(pl.Int64)).to_list()
    several = [cell for cell, items in zip(cells, lists, strict=True) if len(items) > 1]
    # With a decimal comma, 1,1 and 2,0 would turn up, or no digit would stand on both sides.
    ascend = all(items == sorted(set(items)) for items in lists)
    recur = {items[0] for items in lists} & {item for items in lists for item in items[1:]}
    is_decimal = all(cell.count(",") == 1 and " " not in cell for cell in several)
    return several[0] if several and (not is_decimal or (ascend and recur)) else None
