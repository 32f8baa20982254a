"""Values and labels that stand for a missing answer."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._notices import about_cells
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column, date_label
from coarseipw._tables.labels import folded, number_label

_NO_ANSWER = re.compile(
    r"\b(missing|refus|unknown|no (answer|response)|not (appl|ans|ask|asc)|inappl)|n.?t know"
    r"|^(dk|n/?a|\?|-9+|99+)$"
)
# 7 to 9, 77, 88, 96 to 99, 777 and so on, their negatives, and 999.9.
_CODE = re.compile(r"-?(9*[6-9]|([5-8])\2+|9{2,}\.9+)")
_FIRST_OR_LAST_DAY = re.compile(r"-(01-01|12-3[01])")


def about_missing_codes(
    column: Column, count: Callable[[float], int] | None = None
) -> Iterator[Notice]:
    """Warn of a value such as -999 that lies well apart from the others.

    If `column` is a sample with the table's least and greatest values, `count` gives the whole
    table's rows at either.
    """
    values = column.values
    if column.levels or column.missing.all():
        return
    ends = (np.fmin.reduce(values), np.fmax.reduce(values))

    def rows(codes: Sequence[float]) -> int:
        return sum(count(c) if count and c in ends else int((values == c).sum()) for c in codes)

    for sign, end in zip((-1, 1), map(float, ends), strict=True):
        if column.is_date:
            if _is_open_date(values, end):
                yield about_cells.placeholder_date(column.name, date_label(end)[:10], rows([end]))
        elif sign * end > 0 and (found := _codes_at_end(sign * values[~column.missing])):
            codes = sorted(sign * code for code in found)
            others = values[~np.isin(values, codes) & ~column.missing]
            others = others[others > -9] if sign > 0 and (others > -9).any() else others
            yield about_cells.possible_missing_code(
                column.name, list(map(number_label, codes)), rows(codes), others.min(), others.max()
            )


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(number_label(value)))


def _codes_at_end(values: Floats) -> list[float]:
    """The greatest values, if they have the form of codes and stand apart from the others."""
    codes: list[float] = []
    top = values.max()
    if _is_code(-values.min()) and values.min() < 0:  # a code at the other end hides no gap here
        values = values[values > values.min()]
    while len(values) and _is_code(values.max()) and 2 * values.max() > top:
        codes.append(float(values.max()))
        here = int((values == codes[-1]).sum())
        values = values[values < codes[-1]]
        if len(values) and _stands_apart(codes[-1], here, values):
            return codes
    return []


def _stands_apart(code: float, here: int, others: Floats) -> bool:
    low, high = others.min(), others.max()
    gap, span, at_edge = code - high, high - low, int((others == high).sum())
    if high <= 0:  # the one sign among values of the other
        return code >= 7
    if code < 10:  # after the answers 1 to 5 of a question, which a count's thin tail is not
        is_scale = high <= 5 and span >= 1 and len(np.unique(others)) == span + 1
        return is_scale and code >= 7 and at_edge >= max(3, len(others) / 25)
    is_heap = here >= 5 and here > 5 * at_edge and (code > 900 or gap > max(1, span / 20))
    return is_heap or gap > span / 2


def _is_open_date(days: Floats, end: float) -> bool:
    """Whether the earliest or latest date is one such as 9999-12-31 or 1900-01-01."""
    if not np.isfinite(end):
        return False
    year = 1970 + end / 365.2425
    if not 1_800 < year < 2_200:
        return True
    gaps = np.abs(days[np.abs(days - end) > 1] - end)
    is_far = len(gaps) > 0 and gaps.min() > (10 * 365 if year < 1_901 else 30 * 365)
    return is_far and bool(_FIRST_OR_LAST_DAY.search(date_label(end)))


def means_no_answer(label: str) -> bool:
    """Whether a label is one such as "refused" or "-99", which surveys use for a missing value."""
    return bool(_NO_ANSWER.search(folded(label)))
