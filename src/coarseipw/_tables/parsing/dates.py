"""Dates as people write them, as days since 1970."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices import about_cells
from coarseipw._tables.column import Column
from coarseipw._tables.parsing.numbers import example, first_cell
from coarseipw._tables.parsing.style import Style
from coarseipw._wording import option, quoted

_MONTH_NAMES = "january february march april may june july august september october november"
_MONTHS = {
    spelling: str(number)
    for number, name in enumerate([*_MONTH_NAMES.split(), "december"], start=1)
    for spelling in (name, name[:3], name[:4])
}
_MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))
_CLOCK = (
    r"(?P<hour>[01]?[0-9]|2[0-4]):(?P<minute>[0-5][0-9])(?::(?P<second>[0-6][0-9](?:\.[0-9]+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|(?P<sign>[+-])(?P<zone>[0-9]{2}):?(?P<zone_min>[0-9]{2})?)?"
)
_DATE = (
    rf"^(?P<a>[0-9]{{4}}|[0-9]{{1,2}}|{_MONTH})(?P<mark>[-/. ]|\. )"
    rf"(?P<b>[0-9]{{1,2}}|{_MONTH})(?:[-/. ]|[.,] )(?P<c>[0-9]{{4}}|[0-9]{{1,2}})"
    rf"(?:(?:[t :]|, ){_CLOCK})?$"
)
_PIVOT = 30  # as in Excel, 29 is 2029 and 30 is 1930


def date_column(name: str, text: pl.Series, style: Style) -> Column | None:
    """None unless most cells are dates. Raises where they fit no single reading."""
    known = text.drop_nulls()
    probe = _normal(known.gather_every(1 + len(known) // 500))
    if probe.str.contains(_DATE).sum() * 2 < len(probe):
        return None
    parts = _normal(text).str.extract_groups(_DATE).struct.unnest()
    orders = [style.date_order] if style.date_order else ["dmy", "mdy"]
    if not style.date_order and parts["mark"].drop_nulls().str.starts_with(".").all():
        orders = ["dmy"]  # no country writes month.day.year
    readings = {order: _days(parts, order) for order in orders}
    order = max(readings, key=lambda key: readings[key].count())
    days = readings[order]
    if days.count() < len(known):
        raise InputError(
            f"{quoted(name)} holds dates, but has "
            f"{example(text, days.is_null() & text.is_not_null(), style)}, which is not a date "
            f"like the others. Correct it, list it in {option('missing_values')} or set "
            f"{option('date_order')}; if the column is a category, name it in "
            f"{option('categorical')}."
        )
    for other in readings.values():
        if other.count() == len(known) and (other != days).any():
            raise InputError(
                f"{quoted(name)} has dates such as {example(text, other != days, style)}, where "
                f"either the day or the month may come first. Set {option('date_order', 'dmy')} "
                f"or {option('date_order', 'mdy')}."
            )
    is_short = (parts["a"].str.contains("^[0-9]{4}$") | (parts["c"].str.len_bytes() == 4)).not_()
    column = Column(name, (days + _day_fraction(parts).fill_null(0)).to_numpy(), is_date=True)
    if any(other.count() < len(known) for other in readings.values()):
        column = replace(column, convention=order)
    if not is_short.any():
        return column
    cell, place = first_cell(text, is_short, style)
    return column.noting(about_cells.two_digit_years(name, cell, place, order, 1900 + _PIVOT))


def _normal(text: pl.Series) -> pl.Series:
    """In lower case, without "st" and "th", and with Stata's 31jan2024 spaced out."""
    return (
        text.str.to_lowercase()
        .str.replace_all(r"\s+", " ")
        .str.replace(r"([0-9])(?:st|nd|rd|th)\b", "${1}")
        .str.replace(r"^([0-9]{1,2})([a-z]{3})([0-9])", "${1} ${2} ${3}")
    )


def _days(parts: pl.DataFrame, order: str) -> pl.Series:
    """Null where a cell is no date. A four-digit year or a month's name overrules `order`."""
    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")
    named_first, named_second = a.is_in(list(_MONTHS)), b.is_in(list(_MONTHS))
    year_first = ~named_first & (
        (a.str.len_bytes() == 4) | (pl.lit(order == "ymd") & (c.str.len_bytes() < 4))
    )
    month_first = ~year_first & (named_first | (~named_second & pl.lit(order == "mdy")))
    digits = pl.when(year_first).then(a).otherwise(c)
    year = digits.cast(pl.Int32, strict=False)
    century = pl.when(digits.str.len_bytes() == 2).then(1900 + 100 * (year < _PIVOT).cast(pl.Int32))
    iso = pl.concat_str(
        pl.when(digits.str.len_bytes() == 4).then(digits).otherwise(year + century),
        pl.when(month_first).then(a).otherwise(b).replace(_MONTHS),
        pl.when(year_first).then(c).when(month_first).then(b).otherwise(a),
        separator="-",
    )
    days = iso.str.to_date("%Y-%m-%d", strict=False).to_physical().cast(pl.Float64)
    return parts.select(days).to_series()


def _day_fraction(parts: pl.DataFrame) -> pl.Series:
    """The time of day, in UTC if it has a zone; null where there is no time."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64).fill_null(0)

    half, hour = pl.col("half"), pl.col("hour").cast(pl.Float64)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm").cast(int))
    zone = (number("zone") * 60 + number("zone_min")) * pl.when(sign="-").then(-1).otherwise(1)
    seconds = (hour * 60 + number("minute") - zone) * 60 + number("second")
    return parts.select(seconds / 86_400).to_series()
