"""The characteristics of the arms, laid out as a paper's first table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from coarseipw._diagnostics.characteristics import STAGES, CharacteristicRow
from coarseipw._views.rounding import figure, fixed, share
from coarseipw._views.sheet import BLANK, INDENT, Sheet

Cells = Sequence[CharacteristicRow]  # one for each stage and arm
_TITLE = "Characteristics of the arms, before and after weighting"
_SKEWED = 0.25  # standard deviations between the mean and the median
_MOST_LEVELS = 20


def table_one(rows: Sequence[CharacteristicRow], treatment: str = "") -> Sheet:
    """The stages stand side by side for two arms, and one above the other for more."""
    if not rows:
        return Sheet(_TITLE, [])
    arms = list(dict.fromkeys(row.arm for row in rows))
    variables = [list(own) for _, own in groupby(rows, attrgetter("covariate"))]
    before, after = ([line for own in variables for line in _lines(own, s)] for s in STAGES)
    sizes = ["Rows", *(f"{row.arm_rows:,.0f}" for row in rows[: len(arms)]), ""]
    names = [f"{stage.capitalize()} weighting" for stage in STAGES]
    note = (
        "The weights are those before any correction by the outcome model. Counts are of rows and "
        "are never weighted. Percentages are of the known values, and for missing of the whole "
        "arm. SMD is the standardised difference in means"
    )
    if len(arms) == 2:
        body = [[*first, *second[1:]] for first, second in zip(before, after, strict=True)]
        over = ["", *[names[0]] * 3, *[names[1]] * 3]
        return Sheet(
            _TITLE,
            [[treatment, *[*arms, "SMD"] * 2], [*sizes, "", "", ""], *body],
            1,
            f"{note}.",
            over,
        )
    body = []
    for name, lines in zip(names, (before, after), strict=True):
        body += [[name, *[""] * (len(arms) + 1)], *([INDENT + a, *rest] for a, *rest in lines)]
    return Sheet(
        _TITLE, [[treatment, *arms, "SMD"], sizes, *body], 1, f"{note}, of the arms furthest apart."
    )


def _lines(variable: Cells, stage: str) -> Iterator[list[str]]:
    first = variable[0]
    name = first.label or first.covariate
    levels = [list(own) for _, own in groupby(variable, attrgetter("level"))]
    blank = [""] * (len(levels[0]) // len(STAGES) + 1)

    def line(title: str, cells: Cells, style: Callable[[CharacteristicRow], str]) -> list[str]:
        own = [row for row in cells if row.stage == stage]
        smd = [row.smd for row in own]
        gap = smd[1] if len(own) == 2 else float(np.ptp(smd))
        return [title, *(BLANK if math.isnan(r.mean) else style(r) for r in own), fixed(gap)]

    def counted(count: float, part: float) -> str:
        return f"{count:,.0f} ({share(part)})" if stage == STAGES[0] else share(part)

    def at_level(row: CharacteristicRow) -> str:
        return counted(row.rows, row.mean)

    if first.level is None:
        words, style = _summary_of(variable)
        yield line(f"{name}, {words}", variable, style)
    elif len(levels) <= 2:
        yield line(f"{name} = {levels[-1][0].level}", levels[-1], at_level)
    else:
        yield [name, *blank]
        common = sorted(levels, key=lambda own: -sum(row.rows for row in own))[:_MOST_LEVELS]
        yield from (
            line(f"{INDENT}{own[0].level}", own, at_level) for own in levels if own in common
        )
        if len(levels) > _MOST_LEVELS:
            yield [f"{INDENT}({len(levels) - _MOST_LEVELS:,} rarer, not shown)", *blank]
    if any(row.missing for row in variable):
        gaps = [counted(row.missing, row.missing_share) for row in levels[0] if row.stage == stage]
        yield [f"{INDENT}missing", *gaps, ""]


def _summary_of(variable: Cells) -> tuple[str, Callable[[CharacteristicRow], str]]:
    """The mean, unless it misleads in some arm."""
    before = [row for row in variable if row.stage == STAGES[0]]
    precision = max((row.sd for row in before if row.sd > 0), default=0.0)

    def shown(value: float) -> str:
        if variable[0].kind == "date":
            return str(np.datetime64(math.floor(value), "D"))
        return figure(value, 3 * precision)

    if variable[0].kind == "date" or any(abs(r.mean - r.median) > _SKEWED * r.sd for r in before):
        return "median (quartiles)", lambda r: f"{shown(r.median)} ({shown(r.q1)} to {shown(r.q3)})"
    return "mean (SD)", lambda row: f"{shown(row.mean)} ({shown(row.sd)})"
