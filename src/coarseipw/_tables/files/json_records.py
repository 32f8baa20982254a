"""JSON Lines, or one JSON array, with an object for each row."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from coarseipw._errors import InputError
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table, check_size
from coarseipw._tables.vectors import vector_column
from coarseipw._wording import quoted

JSON_START = re.compile(rb'\s*((//|```).*\s*)?(\[\s*)?\{\s*["}]')
_BETWEEN = re.compile(r"(?:[\s,]|//.*|```.*)*+")  # also comments, and a fence from a web page


def read_json(content: bytes, reading: ReadOptions) -> Table:
    """A key that a record lacks is a missing value."""
    columns: dict[str, dict[int, Any]] = {}
    n_rows = 0
    for n_rows, record in enumerate(_records(content.decode()), start=1):
        for name, value in record.items():
            columns.setdefault(name, {})[n_rows] = value
        check_size(n_rows, len(columns))
    names = list(columns)
    if n_rows == 1 and any(isinstance(c[1], list | dict) for c in columns.values()):
        raise InputError(
            "The JSON file is one nested object. Save it with one object for each row, as "
            'pandas does with to_json(orient="records", lines=True).'
        )
    style = replace(style_from(reading), locate=_record_number)
    return Table(
        names,
        n_rows,
        lambda i: vector_column(
            names[i], list(map(columns[names[i]].get, range(1, n_rows + 1))), style
        ),
        style.locate,
    )


def _record_number(row: int) -> str:
    return f"record {row + 1}"


def _records(text: str) -> Iterator[dict[str, Any]]:
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    position = 0
    while (gap := _BETWEEN.match(text, position)) and (start := gap.end()) < len(text):
        try:
            value, position = decoder.raw_decode(text, start)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            problem = getattr(error, "msg", "a value is too long or too deeply nested")
            raise _invalid(text, getattr(error, "pos", start), problem) from None
        for record in value if isinstance(value, list) else [value]:
            if not isinstance(record, dict):
                raise _invalid(text, start, "each record must be an object")
            yield record


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        repeat = next(key for key, after in itertools.pairwise(keys) if key == after)
        raise InputError(f"A record has the duplicate key {quoted(repeat)}. Rename one of them.")
    return record


def _invalid(text: str, position: int, problem: str) -> InputError:
    line = text.count("\n", 0, position) + 1
    return InputError(
        f"Line {line} of the JSON file cannot be read ({problem}). If the file is not cut short, "
        "correct that line."
    )
