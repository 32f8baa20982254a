"""What was guessed or doubted about the values in one column of a table."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import counted, listed, option, quoted


@note
def values_made_missing(column: str, count: int) -> str:
    """`missing_values` matched numbers in a column. Remedy: none, unless they are real there."""
    return (
        f"In {quoted(column)}, {option('missing_values')} makes {counted(count, 'value')} missing."
    )


@warning
def possible_missing_code(column: str, value: str, count: int, low: float, high: float) -> str:
    """A value such as -999 lies apart from the others. Remedy: list it in `missing_values` if
    it means missing."""
    return (
        f"{quoted(column)} is {value} in {counted(count, 'row')}, and otherwise runs from "
        f"{low:g} to {high:g}. That is used as a real value; if it is a code for missing, set "
        f"{option('missing_values', value)}."
    )


@warning
def undeclared_missing_labels(column: str, labels: dict[str, str]) -> str:
    """A value is labelled like "refused", but the file does not declare it missing. Remedy:
    list it in `missing_values`."""
    return (
        f"{quoted(column)} has the labelled values {listed(_pairs(labels))}, which the file does "
        "not declare missing, so they are used as numbers. List any that mean missing in "
        f"{option('missing_values')}."
    )


@note
def partly_labelled(column: str, labels: dict[str, str]) -> str:
    """Only some values have labels, so the column is a number. Remedy: name it in
    `categorical` if it is not."""
    return (
        f"{quoted(column)} is read as a number, since only some values have labels "
        f"({listed(_pairs(labels), 3)}); {option('categorical')} overrides that."
    )


def _pairs(labels: dict[str, str]) -> list[str]:
    return [f"{value} = {label}" for value, label in labels.items()]


@note
def spellings_merged(column: str, spellings: list[str], has_others: bool) -> str:
    """Labels that differ only in spaces or letter case are one level. Remedy: rename them if
    they are not."""
    others = ", and likewise for other levels" if has_others else ""
    return f"In {quoted(column)}, {listed(spellings)} are read as one level{others}."


@warning
def two_digit_years(column: str, example: str, where: str, order: str, first_year: int) -> str:
    """Dates lack their century. Remedy: write four digits, or set `date_order`."""
    return (
        f"{quoted(column)} has two-digit years, such as {quoted(example)} in {where}. They are "
        f"read in the order {order}, from {first_year} to {first_year + 99}; if that is wrong, "
        f"write four digits or set {option('date_order')}."
    )


@note
def read_as_percent(column: str) -> str:
    """Values with a percent sign are divided by 100. Remedy: remove the signs to keep them."""
    return f"{quoted(column)} is in percent, and 50% is read as 0.5."


@warning
def decimal_comma_among_points(column: str, example: str, where: str) -> str:
    """One column has a decimal comma and others a point. Remedy: name it in `categorical` if
    its values are lists or codes."""
    return (
        f"{quoted(column)} is read with a decimal comma ({quoted(example)} in {where}), though "
        "other columns have a decimal point. If its values are lists or codes, name it in "
        f"{option('categorical')}."
    )


@note
def read_as_thousands(column: str, example: str, where: str, decimal: str) -> str:
    """A mark before three digits follows the file's other columns. Remedy: set `decimal`."""
    return (
        f"In {quoted(column)}, {quoted(example)} in {where} is read as thousands, since other "
        f"columns have the decimal mark {decimal!r}; {option('decimal')} overrides that."
    )


@warning
def decimal_mark_guessed(column: str, example: str, where: str) -> str:
    """Nothing shows whether a mark sets off decimals or thousands. Remedy: set `decimal`."""
    return (
        f"{quoted(column)} has {quoted(example)} in {where}, where the mark may set off decimals "
        "or thousands. It is read with a decimal point; if that is wrong, set "
        f"{option('decimal', ',')}."
    )
