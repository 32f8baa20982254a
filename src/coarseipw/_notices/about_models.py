"""Nuisance models that could not be fitted as asked."""

from __future__ import annotations

from coarseipw._notices.notice import warning
from coarseipw._wording import option, quoted


@warning
def separation(model: str) -> str:
    """The covariates tell the arms apart, so a textbook score model has no finite solution.
    Remedy: merge rare levels, or use the default model."""
    return (
        f"The {model} has no finite solution: some covariates together separate the arms, and "
        "those rows' scores run to 0 or 1. Merge rare levels, leave out the rows that could get "
        f"only one treatment, or use {option('propensity_model', 'auto')}."
    )


@warning
def rank_deficient(arm: str, rows: int, rank: int, coefficients: int) -> str:
    """An arm has too few rows, or too little variety, for least squares. Remedy: use fewer terms,
    or the default outcome model."""
    return (
        f"Arm {quoted(arm)} has {rows:,} rows, which determine only {rank} of the outcome model's "
        f"{coefficients} coefficients, with nothing to spare; its predictions for other rows are "
        f"partly arbitrary. Use fewer terms, or {option('outcome_model', 'auto')}."
    )
