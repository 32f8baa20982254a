"""Find where a table starts and ends among titles, units, totals and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from coarseipw._errors import InputError
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.parsing.style import MISSING_MARKS
from coarseipw._wording import option, quoted

SAMPLE_ROWS = 200  # filled rows at the top, from which the layout is guessed
MAX_FOOTER_ROWS = 30
_SAMPLE_COLUMNS = 300
_ABSENT = frozenset(MISSING_MARKS)
_VALUE = re.compile(r"[\W_]*\d[\d\W_]*([eET][\d\W]+Z?)?")  # a number or a date, however written
_TOTAL = re.compile(
    r"((grand|overall|column) )?(totals?|sum|mean|average|median|count|min|max|sd|std\.? ?dev\.?"
    r"|summe|gesamt(summe|ergebnis)?|insgesamt|mittelwert|totale|totaal|somme|moyenne|suma|合计|合計)"
    r"( \(.*\))?[:.]?",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"(notes?|sources?|quelle|fuente|fonte)\s*:|[*†©]+ ?\w|# |```|\(\d+ rows?\b", re.IGNORECASE
)


class Row(NamedTuple):
    number: int  # the line or the sheet's row, counted from 1
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]

    @property
    def text(self) -> str:
        return " ".join(self.filled)[:200]

    def shown(self) -> str:
        return f"row {self.number}, {quoted(self.text, 40)}"


def split_head(
    sample: Sequence[Row], header_row: int | None, notices: list[Notice]
) -> tuple[Row | None, Sequence[Row]]:
    """The row of names, and the sample's data rows. A given `header_row` starts the sample."""
    if header_row and (not sample or sample[0].number != header_row):
        raise InputError(
            f"{option('header_row')} is {header_row}, but that row is empty or past the end. "
            "Count the rows from 1, with the empty ones."
        )
    if not sample:
        raise InputError("The file has no filled cells. Export the table again.")
    if header_row == 0:
        return None, sample
    columns = _Columns(sample)
    position = 0 if header_row else max(range(len(sample)), key=columns.header_score)
    if not header_row and columns.is_data(position):
        raise InputError(
            f"The file seems to have no column names: it starts with {sample[0].shown()}. Name "
            f"their row with {option('header_row')}, or set {option('header_row', 0)} to call the "
            "columns x0, x1 and so on."
        )
    if position:
        notices.append(about_files.titles_skipped(sample[position].number, position))
    start = position + 1
    while start < min(position + 3, len(sample)) and columns.describes(start):
        notices.append(about_files.descriptions_skipped(sample[start].number, sample[start].text))
        start += 1
    return sample[position], sample[start:]


class _Columns:
    """What the sample's columns usually hold, against which a row of names stands out."""

    def __init__(self, sample: Sequence[Row]) -> None:
        lower = sample[len(sample) // 2 :]
        used = sorted({j for row in lower for j, cell in enumerate(row.cells) if cell.strip()})
        self.rows = [
            tuple(
                "" if j >= len(cells) or cells[j].strip() in _ABSENT else cells[j].strip()
                for j in used[:_SAMPLE_COLUMNS]
            )
            for _, cells in sample
        ]
        self.is_value = [[bool(_VALUE.fullmatch(cell)) for cell in row] for row in self.rows]
        self.counts = [Counter(column) for column in zip(*set(self.rows), strict=True)]
        self.numeric = [
            j
            for j in range(len(self.counts))
            if 2 * sum(row[j] for row in self.is_value[-len(lower) :])
            > sum(bool(row[j]) for row in self.rows[-len(lower) :])
        ]

    def header_score(self, i: int) -> tuple[int, int]:
        """Names are words that differ from each other and from the cells below them."""
        row = self.rows[i]
        if i == 0 and self._counts_up(i):
            return len(row), len(row)
        words = {
            cell
            for j, cell in enumerate(row)
            if cell and not self.is_value[i][j] and (j in self.numeric or self.counts[j][cell] == 1)
        }
        return len(words), sum(map(bool, row))

    def _counts_up(self, i: int) -> bool:
        """pandas calls unnamed columns 0, 1, 2 and so on."""
        cells = [cell for cell in self.rows[i] if cell]
        return len(cells) > 2 and cells == [str(j) for j in range(len(cells))]

    def is_data(self, i: int) -> bool:
        values = sum(self.is_value[i][j] for j in self.numeric)
        words = sum(bool(self.rows[i][j]) for j in self.numeric) - values
        return values > 0 and not words and not self._counts_up(i)

    def describes(self, i: int) -> bool:
        """Whether the row has words where numbers belong, and nothing that data rows have."""
        row = self.rows[i]
        return (
            any(row[j] for j in self.numeric)
            and not any(self.is_value[i][j] for j in self.numeric)
            and all(self.counts[j][cell] == 1 for j, cell in enumerate(row) if cell)
        )


def count_footer(tail: Sequence[Row], occurs_above: Callable[[int, int, str], bool]) -> int:
    """How many of the table's last rows are totals or notes.

    `occurs_above(row, column, text)` says whether a column has that text above a row of `tail`.
    """
    count, pending = 0, 0
    for i in reversed(range(1, len(tail))):
        row = tail[i]
        column, first = next((j, c.strip()) for j, c in enumerate(row.cells) if c.strip())
        if _VALUE.fullmatch(first) or first in _ABSENT or occurs_above(i, column, first):
            break
        others = [cell for cell in row.filled[1:] if cell not in _ABSENT]
        is_total = _TOTAL.fullmatch(first) and all(map(_VALUE.fullmatch, others))
        is_note = _NOTE.match(first) and len(others) * 2 < len(tail[0].filled)
        is_sentence = len(row.filled) == 1 and len(first.split()) > 2
        is_sparse = len(row.filled) * 2 <= len(tail[0].filled)
        if not (is_total or is_note or is_sentence or is_sparse):
            break
        # A row that is merely sparse is a note only below a gap or a surer sign of the end.
        pending += 1
        if is_total or is_note or is_sentence or row.number > tail[i - 1].number + 1:
            count, pending = count + pending, 0
    return count
