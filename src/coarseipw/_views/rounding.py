"""Numbers as people read them."""

from __future__ import annotations

import math

from coarseipw._views.sheet import BLANK


def figure(value: float, precision: float) -> str:
    """`value`, with the digits that an error of size `precision` leaves meaningful."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "-infinity" if value < 0 else "infinity"
    if not 0 < precision < math.inf:
        return f"{value:.4g}"
    decimals = max(0, 2 - math.floor(math.log10(precision)))
    if decimals > 9 or abs(value) >= 1e15:
        return f"{value:.4g}"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def span(ends: tuple[float, float], precision: float) -> str:
    return f"{figure(ends[0], precision)} to {figure(ends[1], precision)}"


def p_value(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else f"{value:.2g}" if value < 0.01 else f"{value:.3f}"


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def short(value: float) -> str:
    """Three significant digits."""
    if math.isnan(value):
        return BLANK
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return figure(value, 0) if math.isinf(value) else f"{value + 0.0:.2g}"
    return figure(value, abs(value))


def share(value: float) -> str:
    return BLANK if math.isnan(value) else "<0.1%" if 0 < value < 0.0005 else f"{value:.1%}"


def fixed(value: float) -> str:
    return BLANK if math.isnan(value) else f"{round(value, 2) + 0.0:,.2f}"
