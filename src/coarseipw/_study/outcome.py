"""The outcome as numbers: in its own units, or 0 and 1 for a binary one."""

from __future__ import annotations

from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._study.polarity import polarity, positive_level
from coarseipw._tables.column import Column
from coarseipw._tables.labels import folded, number_label, plain_number
from coarseipw._wording import Remarks, listed, option, quoted

_OPPOSITES = {"0": "1", "false": "True", "no": "yes", "n": "y"}


def code_outcome(column: Column, event: Any, remarks: Remarks) -> tuple[Floats, str | None]:
    """The values, and the label of the level coded 1 if the outcome is binary."""
    name = quoted(column.name)
    if column.codes and all(plain_number(level) is not None for level in column.levels):
        column = Column(column.name, column.as_numbers("an outcome"))
    if not column.levels:
        low, high = float(np.nanmin(column.values)), float(np.nanmax(column.values))
        has_more = bool(((column.values > low) & (column.values < high)).any())
        if low == high:
            _warn_constant(name, number_label(low), remarks)
        if event is None and (has_more or (low, high) not in [(0, 1), (1, 2), (0, 0), (1, 1)]):
            return column.values.copy(), None
        if has_more:
            raise InputError(
                f"{option('event')} needs an outcome with two values, but {name} has more. "
                "Leave it out, or recode the outcome."
            )
        column = column.as_category()
    elif len(column.levels) == 1:
        _warn_constant(name, column.levels[0], remarks)
    elif len(column.levels) > 2:
        if column.codes and event is None:
            pairs = [
                f"{number_label(code)} = {level}"
                for code, level in sorted(zip(column.codes, column.levels, strict=True))
            ]
            remarks.warnings.append(
                f"The outcome {name} has labelled values ({listed(pairs)}), and their codes are "
                "averaged as numbers. If they are not a scale, recode the outcome, or list the "
                f"codes that mean missing in {option('missing_values')}."
            )
            return column.as_numbers("an outcome"), None
        raise InputError(
            f"The outcome {name} has {len(column.levels):,} labels ({listed(column.levels, 5)}), "
            "but must be a number or have two levels. Recode it, or list the labels that mean "
            f"missing in {option('missing_values')}."
        )
    position, label = _event(column, event, remarks)
    return np.where(column.missing, np.nan, column.values == position), label


def _event(column: Column, event: Any, remarks: Remarks) -> tuple[int, str]:
    """The event's position and label. The position is -1 if it never happens."""
    if len(column.levels) == 1:
        (only,) = column.levels
        if event is not None:
            return (-1, str(event)) if column.find_level(event) is None else (0, only)
        return (
            (-1, _OPPOSITES.get(folded(only), f"not {only}")) if polarity(only) < 0 else (0, only)
        )
    if event is not None:
        position = column.level(event, option("event"))
        return position, column.levels[position]
    position, is_guess = positive_level(column)
    if is_guess:
        remarks.warnings.append(
            f"In the outcome {quoted(column.name)}, {quoted(column.levels[position])} is counted "
            f"as the event and {quoted(column.levels[1 - position])} as its absence. That is a "
            f"guess, and it sets the effect's sign: name the event with {option('event')}."
        )
    return position, column.levels[position]


def _warn_constant(name: str, label: str, remarks: Remarks) -> None:
    remarks.warnings.append(
        f"The outcome {name} is {quoted(label)} in every row, so the data can show no effect. "
        "Check that it is the right column."
    )
