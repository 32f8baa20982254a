"""Lengths of time and times of day, in days."""

from __future__ import annotations

import datetime

import polars as pl

_SECONDS = r"[0-9]+(?:[.,][0-9]+)?"
_FORMS = [
    # 41:00, 1 days 17:00:00, -1 day, 23:00:00, 5 days and 6:00 pm
    r"^(?:(?P<d>-?[0-9]+) (?:days?,? ?\+?)?)?(?:(?P<minus>-)?(?P<h>[0-9]+):(?P<m>[0-5][0-9])"
    rf"(?::(?P<s>{_SECONDS}))? ?(?P<half>[ap]m)?(?:z|utc|[+-]00(?::?00)?)?)?$",
    # ISO 8601, as in P1DT17H
    r"^(?P<minus>-)?p(?:(?P<d>-?[0-9]+)d)?(?:t(?:(?P<h>[0-9]+)h)?(?:(?P<m>[0-9]+)m)?"
    rf"(?:(?P<s>{_SECONDS})s)?)?(?P<half>)$",
]


def days_in(text: pl.Series) -> pl.Series:
    """Null where a cell is not a length of time."""
    text = text.str.to_lowercase().str.replace_all(r"\s+", " ")

    def number(name: str) -> pl.Expr:
        return pl.col(name).str.replace(",", ".").cast(pl.Float64).fill_null(0)

    half = pl.col("half").is_in(["am", "pm"])
    hours = (
        pl.when(half).then(number("h") % 12 + 12 * (pl.col("half") == "pm")).otherwise(number("h"))
    )
    seconds = ((number("d") * 24 + hours) * 60 + number("m")) * 60 + number("s")
    days = pl.when(pl.col("minus").is_null()).then(seconds).otherwise(-seconds) / 86_400
    has_part = pl.any_horizontal(pl.col("d", "h", "m", "s").is_not_null())
    clock, iso = (
        text.str.extract_groups(form).struct.unnest().select(pl.when(has_part).then(days))
        for form in _FORMS
    )
    return clock.to_series().fill_null(iso.to_series())


def duration_text(length: datetime.timedelta) -> str:
    """In a form that `days_in` reads."""
    return f"P{length.days}DT{length.seconds}.{length.microseconds:06}S"
