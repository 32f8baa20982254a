"""Which columns became covariates, and which of those look wrong."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import amount, listed, option, quoted, rows_have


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
def gaps_matter(columns: list[str], bias: float | None) -> str:
    """A confounder has gaps, and the rows that lack it are not adjusted for it. Remedy: use
    `missing_covariates="impute"`."""
    size = "" if bias is None else f", which may bias the difference by about {amount(bias)}"
    remedy = (
        "Impute them first" if bias is None else f"Use {option('missing_covariates', 'impute')}"
    )
    return (
        f"The rows with a gap in {listed(columns)} are not adjusted for it{size}. {remedy}, unless "
        "the treatment was chosen without knowing the missing values."
    )


@note
def gaps_imputed(columns: list[str], times: int) -> str:
    """Missing covariates were imputed several times. Remedy: none is needed, if the known values
    explain which are missing."""
    return (
        f"The gaps in {listed(columns)} were imputed {times} times, by chained equations with "
        "predictive mean matching, from the other covariates, the treatment and the outcome."
    )


@warning
def incomplete_rows_dropped(rows: int, columns: list[str]) -> str:
    """Rows with a missing covariate were left out, as asked. Remedy: to keep the population, use
    `missing_covariates="impute"`."""
    return (
        f"{rows_have(rows)} a gap in {listed(columns)} and are left out, so the effect is that "
        f"among complete rows. {option('missing_covariates', 'impute')} keeps them."
    )


@warning
def imputations_stacked(column: str) -> str:
    """A column's name shows that the table holds several imputed copies of each row. Remedy: name
    it in `imputation`."""
    return (
        f"{quoted(column)} seems to number imputed tables that are stacked, so each person counts "
        f"several times and the interval is too narrow. Set {option('imputation', column)} to "
        "pool them."
    )


@note
def original_table_skipped(column: str) -> str:
    """Imputation number 0 is the table before imputing. Remedy: none is needed."""
    return f"The rows with {column} = 0 are the table before imputing, and are not analysed."


@note
def target_read(rows: int, weights: str | None) -> str:
    """The effect is for the rows of another table. Remedy: check that the covariates include all
    that changes the effect and differs between the tables."""
    how = "each counting alike" if weights is None else f"weighted by {quoted(weights)}"
    return (
        f"The population is the {rows:,} rows of the target table, {how}. The covariates must "
        "include all that changes the effect and differs between the two tables."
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
