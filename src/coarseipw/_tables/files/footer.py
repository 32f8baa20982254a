"""Tell totals and footnotes from the last rows of data."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from coarseipw._tables.files.layout import VALUE, Row
from coarseipw._tables.parsing.style import MISSING_MARKS, Style
from coarseipw._tables.parsing.text import text_column

MAX_FOOTER_ROWS = 30
_TOTAL = re.compile(
    r"((grand|overall|column) )?(totals?|sum|mean|average|median|count|min|max|sd|std\.? ?dev\.?"
    r"|summe|gesamt(summe|ergebnis)?|insgesamt|mittelwert|totale|totaal|somme|moyenne|suma|合计|合計)"
    r"( \(.*\))?[:.]?",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"(notes?|sources?|quelle|fuente|fonte)\s*:|[*†©]+ ?\w|# |```|\(\d+ rows?\b", re.IGNORECASE
)


def count_footer(cells: pl.DataFrame, tail: Sequence[Row], style: Style) -> int:
    """How many of the table's last rows, which are `tail`, are totals or notes."""
    start, sure, first_row = len(cells) - len(tail), {}, len(tail)
    for i in reversed(range(1, len(tail))):
        row = tail[i]
        column, first = next((j, c.strip()) for j, c in enumerate(row.cells) if c.strip())
        if VALUE.fullmatch(first) or first in MISSING_MARKS:
            break
        others = [cell for cell in row.filled[1:] if cell not in MISSING_MARKS]
        is_total = _TOTAL.fullmatch(first) and all(map(VALUE.fullmatch, others))
        is_note = _NOTE.match(first) and len(others) * 2 < len(tail[0].filled)
        is_sentence = len(row.filled) == 1 and len(first.split()) > 2
        is_sparse = len(row.filled) * 2 <= len(tail[0].filled)
        if not (is_total or is_note or is_sentence or is_sparse):
            break
        if (cells[: start + i, column].str.strip_chars() == first).any():
            break
        first_row = i
        # A row that is merely sparse is a note only below a gap or a surer sign of the end.
        if is_total or is_note or is_sentence or row.number > tail[i - 1].number + 1:
            sure[i] = column if is_total and others else None
    for i, label_column in sorted(sure.items()):
        body = cells[: start + first_row]
        if label_column is None or _sums_up(body, cells[start + i], label_column, style):
            return len(tail) - i
    return 0


def _sums_up(body: pl.DataFrame, row: pl.DataFrame, label_column: int, style: Style) -> bool:
    """Whether a row labelled Max or SD is about the rows above, and not a dog or a state."""
    labels = text_column("", body[-200:, label_column], style)
    if not labels.levels or labels.codes:
        return True
    matches = []
    for above, cell in zip(body, row, strict=True):
        if not VALUE.fullmatch((cell[0] or "").strip()):
            continue
        column = text_column("", pl.concat([above, cell]), style)
        if column.levels and not column.codes:
            return True  # a count below labels
        known = column.as_numbers("")[~column.missing]
        if column.missing[-1] or len(known) < 3:
            continue
        values, value = known[:-1], known[-1]
        low, high = values.min(), values.max()
        # A sum lies far outside its column, and the mean of whole numbers is rarely whole.
        if not 2 * low - high <= value <= 2 * high - low or (value % 1 and not (values % 1).any()):
            return True
        summaries = [low, high, values.sum(), values.mean(), np.median(values), len(values)]
        summaries += [values.std(), values.std(ddof=1)]
        rounding = 0.51 * 10.0 ** -len(f"{value:.9f}".rstrip("0").partition(".")[2])
        matches.append(np.abs(np.array(summaries) - value) <= rounding)
    return bool(np.all(matches, axis=0).any())
