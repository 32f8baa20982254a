"""How a table was read, as plain data that can be printed or saved as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from coarseipw._notices.notice import sentences
from coarseipw._tables.column import Column, date_label
from coarseipw._tables.identifiers import why_no_covariate
from coarseipw._tables.missing_codes import about_missing_codes
from coarseipw._tables.table import Table
from coarseipw._wording import quoted

_MOST_LEVELS = 50


def describe_table(table: Table) -> dict[str, Any]:
    """A column's problem is listed and not raised, since a study may not need that column."""
    notices = list(table.notices)
    columns, problems, set_aside = [], [], []
    for position in range(len(table.names)):
        column = table.load(position)
        columns.append(_describe_column(column))
        notices += [*column.notices, *about_missing_codes(column)]
        if column.problem:
            problems.append(column.problem)
        elif reason := why_no_covariate(column):
            set_aside.append(f"{quoted(column.name)} is no default covariate: {reason}.")
    return {
        **table.facts,
        "rows": table.n_rows,
        "columns": columns,
        "problems": problems,
        "warnings": [*sentences(notices, "warning")],
        "notes": [*sentences(notices, "note"), *set_aside],
    }


def _describe_column(column: Column) -> dict[str, Any]:
    n_missing = int(column.missing.sum())
    kind = "category" if column.levels else "date" if column.is_date else "number"
    kind = "unclear" if column.problem else "empty" if n_missing == len(column.values) else kind
    ends: list[Any] = [None, None]
    if kind in ("number", "date"):
        ends = [float(np.nanmin(column.values)), float(np.nanmax(column.values))]
        # JSON has no infinity.
        ends = [str(e) if np.isinf(e) else date_label(e) if kind == "date" else e for e in ends]
    counts = column.counts()[:_MOST_LEVELS].tolist() if column.levels else []
    return {
        "name": column.name,
        "type": kind,
        "missing": n_missing,
        "min": ends[0],
        "max": ends[1],
        "n_levels": len(column.levels),
        "levels": dict(zip(column.levels, counts, strict=False)),
    }
