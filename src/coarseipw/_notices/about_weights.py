"""Overlap, and weights that rest on few rows."""

from __future__ import annotations

from coarseipw._notices.notice import warning
from coarseipw._wording import counted, option, quoted


@warning
def extrapolation(
    estimand: str, arm: str, share: float, is_grave: bool, better: tuple[str, str, float] | None
) -> str:
    """Part of the population has almost no comparable rows in one arm. Remedy: ask for an estimand
    that the data support, or narrow the study."""
    name = estimand.upper() if len(estimand) == 3 else f"effect in the {estimand}"
    verdict = (
        f"The data cannot support the {name}"
        if is_grave
        else f"The {name} rests partly on extrapolation"
    )
    remedy = f"{option('method', 'overlap')} gives the effect among rows that could be in any arm."
    if better:
        other, population, lacking = better
        remedy = (
            f"The data better support the {other.upper()}, the effect on {population}, of whom "
            f"{lacking:.0%} lack comparable rows: use {option('estimand', other)}."
        )
    return (
        f"{verdict}: {share:.0%} of the population has almost no comparable rows in arm "
        f"{quoted(arm)}, so their outcome there can only be extrapolated. {remedy}"
    )


@warning
def small_effective_size(arm: str, rows: int, size: float, largest: float, is_capped: bool) -> str:
    """A few rows hold most of an arm's weight. Remedy: use `method="coarse"`, or collect more
    rows."""
    remedy = "More rows would help." if is_capped else f"{option('method', 'coarse')} caps it."
    return (
        f"The {counted(rows, 'row')} of arm {quoted(arm)} are worth only {size:.1f} equal ones, "
        f"and one holds {largest:.0%} of the weight, so the interval may be too narrow. {remedy}"
    )


@warning
def empty_cells(arm: str, share: float) -> str:
    """Some cells have no row of an arm. Remedy: use fewer cells, or `method="coarse"`."""
    return (
        f"{share:.0%} of the population is in cells with no row of arm {quoted(arm)}. Use fewer "
        f"cells, or {option('method', 'coarse')}."
    )
