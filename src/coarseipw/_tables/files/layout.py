"""Find a table's names among titles, units and the questions of a survey."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from coarseipw._errors import InputError
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.parsing.style import MISSING_MARKS
from coarseipw._wording import option, quoted

SAMPLE_ROWS = 200  # filled rows at the top, from which the layout is guessed
_SAMPLE_COLUMNS = 300
_ABSENT = frozenset(MISSING_MARKS)
VALUE = re.compile(r"[\W_]*\d[\d\W_]*([eET][\d\W]+Z?)?")  # a number or a date, however written
# What Qualtrics and SurveyMonkey write in the row of names, and in the rows below it.
_SURVEY_NAME = re.compile(r"ResponseId|Respondent ID|respondent_id")
_SURVEY_DESCRIPTION = re.compile(r'(Open-Ended )?Response( ID)?|\{"ImportId":.*')


class Row(NamedTuple):
    number: int  # the line or the sheet's row, counted from 1
    cells: list[str]
    below: Sequence[str] = ()  # for a row of names, the units or questions under them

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
    below = sample[position + 1].cells if start > position + 1 else ()
    return sample[position]._replace(below=below), sample[start:]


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
            for _, cells, _ in sample
        ]
        self.is_value = [[bool(VALUE.fullmatch(cell)) for cell in row] for row in self.rows]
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
        if (i == 0 and self._counts_up(i)) or any(map(_SURVEY_NAME.fullmatch, row)):
            return len(row) + 1, 0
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
        """Whether the row has words where numbers belong, and is otherwise unlike the data."""
        cells = {j: cell for j, cell in enumerate(self.rows[i]) if cell}
        new = {j for j, cell in cells.items() if all(row[j] != cell for row in self.rows[i + 1 :])}
        if any(_SURVEY_DESCRIPTION.fullmatch(cells[j]) for j in new):
            return True
        if any(self.is_value[i][j] for j in self.numeric) or new.isdisjoint(self.numeric):
            return False
        categories = (j for j in new - {*self.numeric} if 2 * len(self.counts[j]) < len(self.rows))
        return len(new) == len(cells) or next(categories, None) is not None
