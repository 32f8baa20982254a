"""Values and labels that stand for a missing answer."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import numpy as np

from coarseipw._notices import about_cells
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column
from coarseipw._tables.labels import folded, number_label
from coarseipw._wording import Remarks

_NO_ANSWER = re.compile(
    r"\b(missing|refus|unknown|no (answer|response)|not (appl|ans|ask|asc)|inappl)|n.?t know"
    r"|^(dk|n/?a|\?|-9+|99+)$"
)
_NINES = [10**digits - last for digits in range(2, 10) for last in (1, 2, 3)]
_MISSING_CODES = frozenset(
    [
        *_NINES,
        *(-n for n in _NINES),
        888,
        8888,
        -88,
        -888,
        -8888,
        -77,
        -777,
        -9,
        999.9,
        -999.9,
        -99.9,
    ]
)


def warn_of_missing_codes(column: Column, remarks: Remarks) -> None:
    remarks.warnings.extend(map(str, about_missing_codes(column)))


def about_missing_codes(
    column: Column, count: Callable[[float], int] | None = None
) -> Iterator[Notice]:
    """Warn of a value such as -999 that lies well apart from the others.

    If `column` is a sample with the table's least and greatest values, `count` gives the whole
    table's rows at either.
    """
    values = column.values
    if column.levels or column.is_date or not len(values):
        return
    ends = [
        end for end in (np.fmin.reduce(values), np.fmax.reduce(values)) if end in _MISSING_CODES
    ]
    if not ends:
        return
    others = values[~np.isin(values, list(_MISSING_CODES)) & ~column.missing]
    if not len(others):
        return
    low, high = others.min(), others.max()
    for code in ends:
        here = int((values == code).sum())
        is_apart = max(low - code, code - high) > (high - low) / 2
        is_heap = (
            here >= 5
            and abs(code) > 900
            and here > 5 * np.sum(values == (low if code < 0 else high))
        )
        if is_apart or is_heap or code < 0 <= low:
            rows = count(float(code)) if count else here
            yield about_cells.possible_missing_code(
                column.name, number_label(code), rows, low, high
            )


def means_no_answer(label: str) -> bool:
    """Whether a label is one such as "refused" or "-99", which surveys use for a missing value."""
    return bool(_NO_ANSWER.search(folded(label)))
