"""`coarseipw inspect`: how a file was read, and what each column became."""

from __future__ import annotations

import json
import sys
from typing import Any

from coarseipw._tables.options import ReadOptions
from coarseipw._views.escape import terminal_text

_LEVELS_SHOWN = 6


def inspect_file(file: Any, reading: ReadOptions, as_json: bool) -> None:
    """Print the description of a file on standard output."""
    from coarseipw._tables.description import describe_table
    from coarseipw._tables.frames import open_table

    description = describe_table(open_table(file, reading))
    text = json.dumps(description, indent=2) if as_json else "\n".join(_lines(description))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _lines(description: dict[str, Any]) -> list[str]:
    facts = [
        (key.replace("_", " "), repr(value) if key == "separator" else str(value))
        for key, value in description.items()
        if not isinstance(value, list)
    ]
    columns = [("column", "type", "missing", "values")] + [
        (column["name"], column["type"], f"{column['missing']:,}", _values(column))
        for column in description["columns"]
    ]
    remarks = [
        terminal_text(f"{heading}: {remark}")
        for heading, key in [("Problem", "problems"), ("Warning", "warnings"), ("Note", "notes")]
        for remark in description[key]
    ]
    return [*_aligned(facts), "", *_aligned(columns), *([""] if remarks else []), *remarks]


def _values(column: dict[str, Any]) -> str:
    if column["min"] is not None:
        ends = (column["min"], column["max"])
        return " to ".join(end if isinstance(end, str) else f"{end:.7g}" for end in ends)
    shown = [f"{level[:30]} ({count:,})" for level, count in column["levels"].items()]
    more = column["n_levels"] - _LEVELS_SHOWN
    return ", ".join(shown[:_LEVELS_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def _aligned(rows: list[Any]) -> list[str]:
    cells = [[terminal_text(cell).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [min(max(map(len, column)), 40) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
