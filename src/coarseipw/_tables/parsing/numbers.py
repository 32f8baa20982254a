"""Numbers as people write them: 1,234.5, 1.234,5, $12, 5% and (30)."""

from __future__ import annotations

import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices import about_cells
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column
from coarseipw._tables.parsing.codes import list_of_choices
from coarseipw._tables.parsing.style import Style
from coarseipw._wording import option, quoted

_CURRENCY = r"(?:US|CA|AU|NZ|HK|[ACR])?\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|kr\.?|zł|Kč"
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str, thousands: str | None = None) -> str:
    marks = _OTHER_MARK[decimal] + " '" if thousands is None else thousands
    # Groups of two are the Indian way: 12,34,567.
    grouped = [
        f"|[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+"
        + ("|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" * (mark == ","))
        for mark in marks
    ]
    whole = f"(?:[0-9]+{''.join(grouped)})"
    digits = f"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return f"^[+-]?(?:{digits}|(?i:inf|infinity))$"


def _bare(text: pl.Series) -> pl.Series:
    """Without currency and percent signs, and with a plain minus in front."""
    if not text.str.contains(r"[^0-9.,eE+-]|-$").any():
        return text
    return (
        text.str.replace_all(r"\s+", " ")
        .str.replace_many(list("−–’０１２３４５６７８９．，－"), list("--'0123456789.,-"))
        .str.replace(r'^="(.*)"$', "${1}")
        .str.replace(f"^([(+-]?) ?(?:{_CURRENCY}) ?", "${1}")
        .str.replace(rf" ?(?:{_CURRENCY}|%)(\)?)$", "${1}")
        .str.replace(r"^\(([^+-].*)\)$|^([^+-].*)-$", "-${1}${2}")
        .str.replace(r"^'|^([+-]) ", "${1}")
    )


def looks_numeric(text: pl.Series) -> pl.Series:
    """Which cells are a number under either decimal mark."""
    return _bare(text).str.contains(f"{_pattern('.')}|{_pattern(',')}")


def proven_decimal(text: pl.Series) -> str | None:
    """The decimal mark, if these cells are numbers under one mark only."""
    bare = _bare(text.str.strip_chars())
    point, comma = (bare.str.contains(_pattern(mark)) for mark in ".,")
    if (point | comma).sum() * 2 < bare.count() or list_of_choices(bare):
        return None
    only_point, only_comma = (point & ~comma).any(), (comma & ~point).any()
    return None if only_point == only_comma else "." if only_point else ","


def number_column(name: str, text: pl.Series, style: Style) -> Column:
    """Parse cells that all look numeric. Raises where they fit no single reading."""
    bare = _bare(text)
    notices: list[Notice] = []
    decimal = style.decimal or _choose_decimal(name, text, bare, style, notices)
    misfits = ~bare.str.contains(_pattern(decimal, style.thousands))
    if misfits.any():
        raise InputError(
            f"{quoted(name)} has {example(text, misfits, style)}, which is not a number when the "
            f"decimal mark is {decimal!r}. Correct the value, or set {option('decimal')}."
        )
    digits = bare.str.replace_many([_OTHER_MARK[decimal], " ", "'", decimal], ["", "", "", "."])
    if bare is not text:
        _check_one_currency(name, text, style)
        if _in_percent(name, text, digits, style):
            notices.append(about_cells.read_as_percent(name))
            # Shifting the exponent rounds once; dividing by 100 would round twice.
            scaled = (digits + "e-2").cast(pl.Float64, strict=False)
            digits = scaled.fill_null(digits.cast(pl.Float64) / 100)
    values = digits.cast(pl.Float64).to_numpy()
    is_proven = not bare.str.contains(_pattern(_OTHER_MARK[decimal])).all()
    return Column(name, values, notices=tuple(notices), convention=decimal if is_proven else None)


def first_cell(text: pl.Series, where: pl.Series, style: Style) -> tuple[str, str]:
    """The first such cell, and its place."""
    row = int(where.arg_true()[0])
    return text[row], style.locate(row)


def example(text: pl.Series, where: pl.Series, style: Style) -> str:
    """`'n/k' in row 12`."""
    cell, place = first_cell(text, where, style)
    return f"{quoted(cell)} in {place}"


def _choose_decimal(
    name: str, text: pl.Series, bare: pl.Series, style: Style, notices: list[Notice]
) -> str:
    marked = bare.str.contains("[.,]")
    if not marked.any():
        return "."
    point, comma = (bare.str.contains(_pattern(mark)) for mark in ".,")
    if not point.all() and not comma.all():
        raise InputError(
            f"{quoted(name)} mixes decimal marks: it has {example(text, ~comma, style)} and "
            f"{example(text, ~point, style)}. Write all its numbers in one way."
        )
    if not comma.all():
        return "."
    seen = style.decimals_seen()
    if not point.all():
        if "." in seen:
            notices.append(
                about_cells.decimal_comma_among_points(name, *first_cell(text, ~point, style))
            )
        return ","
    # Every marked value is like 1,234 or 1.234, so the column alone cannot tell.
    has_point = bare.str.contains(".", literal=True).any()
    has_comma = bare.str.contains(",", literal=True).any()
    # Between commas, "1,2" is as likely a list as a number, and proves nothing about 1.234.
    if len(seen) == 1 and not (has_point and "," in seen and style.separator == ","):
        (decimal,) = seen
        if has_comma if decimal == "." else has_point:
            notices.append(
                about_cells.read_as_thousands(name, *first_cell(text, marked, style), decimal)
            )
        return decimal
    if not has_comma and style.separator in (None, ",") and seen != {","}:
        return "."
    if not has_point and text.str.contains(r"^-?[$£]").any():
        return "."
    doubt = f"{quoted(name)} has {example(text, marked, style)}, where the mark may set off "
    doubt += "decimals or thousands."
    if not seen and (style.separator == "," or (not has_comma and style.separator != ";")):
        notices.append(about_cells.decimal_mark_guessed(name, *first_cell(text, marked, style)))
        return "."
    raise InputError(f"{doubt} Set {option('decimal', '.')} or {option('decimal', ',')}.")


def _check_one_currency(name: str, text: pl.Series, style: Style) -> None:
    signs = text.str.extract(f"({_CURRENCY})")
    if signs.drop_nulls().n_unique() > 1:
        first = signs == signs.drop_nulls()[0]
        raise InputError(
            f"{quoted(name)} mixes currencies: it has {example(text, first, style)} and "
            f"{example(text, ~first, style)}. Convert them to one currency."
        )


def _in_percent(name: str, text: pl.Series, digits: pl.Series, style: Style) -> bool:
    percent = text.str.contains("%", literal=True)
    if not percent.any():
        return False
    unsigned = ~percent & (digits.cast(pl.Float64) != 0)
    if unsigned.any():
        raise InputError(
            f"{quoted(name)} has {example(text, percent, style)} but "
            f"{example(text, unsigned, style)}. Give every value a percent sign, or none."
        )
    return True
