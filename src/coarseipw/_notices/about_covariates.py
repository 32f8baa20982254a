"""Which columns became covariates, and which of those look wrong."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import listed, option, quoted


def _first(phrases: list[str], most: int) -> str:
    more = f" and {len(phrases) - most:,} more" if len(phrases) > most else ""
    return ", ".join(phrases[:most]) + more


@note
def other_columns_used(columns: list[str]) -> str:
    """No covariates were named, so the other columns serve. Remedy: leave out with `exclude` any
    that came after the treatment."""
    if not columns:
        return "No column is left to serve as a covariate."
    return (
        f"The covariates are the other columns: {listed(columns, 12)}. Each must have been "
        f"measured before the treatment; leave out any other with {option('exclude')}."
    )


@warning
def outcome_may_be_covariate(columns: list[str]) -> str:
    """`weights` does not know which column is the outcome. Remedy: name the covariates, or use
    `exclude`."""
    return (
        f"All other columns are covariates: {listed(columns)}. If an outcome is among them, leave "
        f"it out with {option('exclude')}."
    )


@note
def set_aside(columns: list[str], reason: str) -> str:
    """Identifiers, row numbers and constants are no covariates. Remedy: to use such a column, name
    it in `covariates`."""
    return f"Set aside as {reason}: {listed(columns, 20)}."


@note
def duplicates_set_aside(twins: dict[str, str]) -> str:
    """A covariate repeats another. Remedy: none is needed."""
    pairs = [f"{quoted(name)} (of {quoted(twin)})" for name, twin in twins.items()]
    return f"Set aside as a duplicate: {_first(pairs, 8)}."


@warning
def not_adjusted_for(columns: list[str], reason: str) -> str:
    """A column such as free text cannot be a covariate as it is. Remedy: recode it if it may
    confound."""
    return f"Not adjusted for, being {reason}: {listed(columns, 20)}. Recode any that may confound."


@warning
def unlikely_covariate(column: str, reason: str) -> str:
    """A named covariate looks like an identifier or free text. Remedy: leave it out."""
    return (
        f"The covariate {quoted(column)} looks like {reason}. Leave it out unless it describes "
        "the units."
    )


@warning
def code_used_as_number(column: str) -> str:
    """A column's name suggests a code, yet it is used as a number. Remedy: name it in
    `categorical`, `cluster` or `exclude`."""
    return (
        f"{quoted(column)} is used as a number, but its name suggests a code. If it is one, name "
        f"it in {option('categorical')}, {option('cluster')} or {option('exclude')}."
    )


@note
def gaps_filled(gaps: dict[str, int]) -> str:
    """Missing covariates get an indicator, or a level of their own. Remedy: if they are
    confounders, impute them."""
    counts = [f"{quoted(name)} ({count:,})" for name, count in gaps.items()]
    return (
        f"Rows with missing covariates are kept: {_first(counts, 12)}. A number is filled with "
        "its median and gets an indicator; a category gets a level for missing."
    )


@warning
def separates_arms(column: str, treatment: str) -> str:
    """One covariate tells the arms apart completely. Remedy: exclude it if it follows from the
    treatment; otherwise weighting cannot answer."""
    return (
        f"The covariate {quoted(column)} by itself completely separates the arms of "
        f"{quoted(treatment)}, so no rows are comparable. If it copies the treatment or follows "
        f"from it, leave it out with {option('exclude')}; if it decided the treatment, weighting "
        "cannot estimate the effect."
    )


@warning
def copies_outcome(column: str, outcome: str) -> str:
    """A covariate is nearly the outcome. Remedy: exclude it, unless it came before the
    treatment."""
    return (
        f"The covariate {quoted(column)} is all but a copy of the outcome {quoted(outcome)}, and "
        "adjusting for it can hide the effect. Unless it was measured before the treatment, leave "
        f"it out with {option('exclude')}."
    )


@warning
def outcome_computable(outcome: str, columns: list[str]) -> str:
    """The outcome is a linear function of the covariates. Remedy: exclude those that came after
    the treatment."""
    return (
        f"The outcome {quoted(outcome)} can be computed from the covariates {listed(columns)}, so "
        "adjusting for them hides any effect. Leave out those measured after the treatment with "
        f"{option('exclude')}."
    )
