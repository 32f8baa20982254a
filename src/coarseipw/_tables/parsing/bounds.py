"""Capped values such as 90+ and <0.5, among numbers."""

from __future__ import annotations

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices import about_cells
from coarseipw._tables.column import Column
from coarseipw._tables.parsing.codes import with_spellings
from coarseipw._tables.parsing.numbers import example, looks_numeric, number_column
from coarseipw._tables.parsing.style import Style
from coarseipw._wording import option, quoted

_ABOVE = r"(?i)^(?:>=?|≥|over|above) ?| ?(?:\+|(?:or|and) (?:more|over|older|above|up))$"
_BELOW = r"(?i)^(?:<=?|≤|under|below|less than) ?| ?(?:or|and) (?:less|fewer|under|younger|below)$"


def capped_column(name: str, text: pl.Series, style: Style) -> Column | None:
    """Each bound as its number. None unless the cells are numbers and bounds."""
    above, below = (text.str.contains(side).fill_null(False) for side in (_ABOVE, _BELOW))
    bare = text.str.replace(_ABOVE, "").str.replace(_BELOW, "")
    bounds = above | below
    if bounds.sum() == text.count() or not looks_numeric(bare).all():
        return None
    column = with_spellings(number_column(name, bare, style), text)
    plain = column.values[~bounds.to_numpy()]
    inside = (above & pl.Series(column.values < np.nanmax(plain))) | (
        below & pl.Series(column.values > np.nanmin(plain))
    )
    if inside.any():
        raise InputError(
            f"{quoted(name)} has the bound {example(text, inside, style)}, but also exact values "
            "beyond it. Replace each bound with a number, or cap the whole column; if it is a "
            f"category, name it in {option('categorical')}."
        )
    spellings = text.filter(bounds).unique().sort().to_list()
    return column.noting(about_cells.bounds_read_as_values(name, spellings, int(bounds.sum())))
