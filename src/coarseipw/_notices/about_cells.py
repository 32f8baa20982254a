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
def possible_missing_code(
    column: str, values: list[str], count: int, low: float, high: float
) -> str:
    """Values such as -999, or 7 and 9, lie apart from the others. Remedy: list them in
    `missing_values` if they mean missing, refused or unknown."""
    setting = ",".join(f"{column}={value}" for value in values)
    return (
        f"{quoted(column)} is {' or '.join(values)} in {counted(count, 'row')}, and otherwise runs "
        f"from {low:g} to {high:g}. That is used as a real value; if it is a code for missing, set "
        f"{option('missing_values', quoted(setting, 200)[1:-1])}."
    )


@warning
def placeholder_date(column: str, date: str, count: int) -> str:
    """A date such as 9999-12-31 lies far from the others. Remedy: replace it with the day on
    which follow-up ended, or list it in `missing_values`."""
    return (
        f"{quoted(column)} is {date} in {counted(count, 'row')}, which is used as a real date. If "
        f"it means still open or unknown, replace it or set {option('missing_values', date)}."
    )


@note
def codes_kept(column: str, examples: list[str]) -> str:
    """As numbers, the cells would lose their leading zeros or merge, so they are labels. Remedy:
    name the column in `numeric` if it is a measurement."""
    return (
        f"{quoted(column)} holds codes such as {listed(examples)}, and is a category; "
        f"{option('numeric')} overrides that."
    )


@warning
def possible_codes(column: str, examples: list[str]) -> str:
    """One number is spelled in two ways, as different codes would be. Remedy: name the column in
    `categorical` or in `numeric`."""
    return (
        f"In {quoted(column)}, {listed(examples)} are read as one number. If they are different "
        f"codes, name it in {option('categorical')}; if not, in {option('numeric')}."
    )


@note
def choices_kept(column: str, example: str) -> str:
    """The cells list the choices that were ticked, and each list is a level. Remedy: name the
    column in `numeric` if its commas are decimal marks."""
    return (
        f"{quoted(column)} holds lists of choices such as {quoted(example)}, and each list is a "
        f"level; {option('numeric')} overrides that."
    )


@warning
def bounds_read_as_values(column: str, bounds: list[str], count: int) -> str:
    """Capped values such as 90+ are read as the cap. Remedy: replace them with better values, if
    the differences beyond the cap matter."""
    return (
        f"{quoted(column)} is capped: {listed(bounds)}, in {counted(count, 'row')}, is a bound "
        "that is read as the value itself. Differences beyond it are lost; if they matter, "
        "replace it with better values."
    )


@warning
def possible_misspelling(column: str, label: str, count: int, common: str) -> str:
    """A rare level is spelled almost like a common one. Remedy: correct it if it is a slip."""
    return (
        f"In {quoted(column)}, {quoted(label)} ({counted(count, 'row')}) is a level of its own "
        f"beside {quoted(common)}. If it is a misspelling, correct it."
    )


@note
def counted_in_days(column: str) -> str:
    """Lengths of time and times of day are in days. Remedy: save them as numbers for another
    unit."""
    return f"{quoted(column)} is a time, counted in days: 36:00 is 36 hours, or 1.5."


@note
def transport_zeros(column: str, count: int) -> str:
    """Some readers turn the zeros of a SAS transport file into 5.4e-79. Remedy: none."""
    return f"In {quoted(column)}, 5.4e-79 is read as 0 in {counted(count, 'row')}."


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


@warning
def labels_in_a_catalog(column: str, format: str) -> str:
    """A SAS column's labels are in a format catalog that was not found. Remedy: put
    formats.sas7bcat beside the file, or name the column in `categorical`."""
    return (
        f"{quoted(column)} has the SAS format {quoted(format)}, whose labels are not in the file, "
        "so it is read as a number. Put formats.sas7bcat beside a sas7bdat file, or name the "
        f"column in {option('categorical')}."
    )
