"""`estimate`: one effect by one method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from coarseipw._api.pool import pool
from coarseipw._api.request import request_of
from coarseipw._api.suitability import require_fit
from coarseipw._errors import InputError
from coarseipw._nuisance.models import Models
from coarseipw._pipeline import analyse
from coarseipw._results.result import Result
from coarseipw._settings import Settings
from coarseipw._study.study import Study
from coarseipw._summary import facts_of

Names = Sequence[str] | str


def estimate(
    data: Any,
    treatment: Any,
    outcome: Any,
    covariates: Names | None = None,
    *,
    method: str = "coarse",
    estimand: str = "ate",
    focal: Any = None,
    target: Any = None,
    effect_in: str = "population",
    propensity: Any = None,
    propensity_model: Any = "auto",
    outcome_model: Any = "auto",
    normalize: bool = True,
    level: float = 0.95,
    seed: int = 0,
    treated: Any = None,
    reference: Any = None,
    event: Any = None,
    time: Any = None,
    horizon: Any = None,
    entry: Any = None,
    censored: Any = None,
    censoring_model: str | None = "auto",
    scale: str = "difference",
    contrasts: str = "reference",
    cluster: Any = None,
    strata: Any = None,
    weights: Any = None,
    counts: Any = None,
    by: Any = None,
    missing_outcome: str = "drop",
    missing_covariates: str = "indicator",
    imputation: Any = None,
    exclude: Names | None = None,
    categorical: Names | None = None,
    outcome_covariates: Names | None = None,
    predictions: Any = None,
    folds: Any = None,
    repeats: int = 1,
    n_jobs: int = -1,
    scheduler: str | None = None,
    workers: int | None = None,
    lipschitz: float | Mapping[str, float] | None = None,
    propensity_error: float | None = None,
    floor: float | None = None,
    partition: Any = None,
    clip: float | tuple[float, float] | None = None,
    trim: float | tuple[float, float] | None = None,
    blocks: int | None = None,
    balancing_score: Any = None,
    radius: float | None = None,
    beta: float | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header_row: int | None = None,
    footer_rows: int | None = None,
    date_order: str | None = None,
    missing_values: Any = None,
    numeric: Names | None = None,
) -> Result:
    """Estimate the effect of a treatment on an outcome, adjusting for covariates.

    Each arm's mean is `mean(μ(x)) + Σ w (y - μ(x)) / Σ w`, where a row's weight `w` is the sum of
    its shares over the scores of its cells, and `μ` is the outcome model, if any. The source is
    "Smaller Confidence Intervals From IPW Estimators via Data-Dependent Coarsening" (Kalavasis,
    Mehrotra and Zampetakis, COLT 2024). The covariates must include every common cause of the
    treatment and the outcome. Wherever a column is asked for, one value per row will do too.

    Args:
        data: a pandas, polars or Arrow table, a dict of arrays, or a file's path. For a table
            too large for memory: a Dask frame, or a folder or pattern of Parquet or CSV files.
        treatment: the column of two or more arms.
        outcome: the column of numbers, or of two labels.
        covariates: names, or a formula such as `"age + I(age**2) + C(education)"`. By default,
            the other columns.
        method: `"coarse"`, `"balls"`, `"ipw"`, `"aipw"`, `"trimmed"`, `"neyman"`, `"blocking"`,
            `"subclass"`, `"balancing"` or `"overlap"`.
        estimand: the effect on everyone (`"ate"`), the treated (`"att"`) or controls (`"atc"`).
        focal: for the ATT with three or more arms, the level whose rows are the population.
        target: a table or file of covariates: another population, whose effect is wanted.
        effect_in: the `"population"` that the rows were drawn from, or the `"sample"`: the rows
            at hand, given their covariates. The latter needs an outcome model.
        propensity: your own scores: the treated level's column, or one for each level.
        propensity_model: `"auto"`, `"logistic"`, `"probit"`, or a scikit-learn classifier.
        outcome_model: `"auto"` (flexible for `coarse` and `aipw`, else none), None, `"linear"`,
            or a scikit-learn learner.
        normalize: divide by the sum of the weights. False gives the paper's form.
        level: the interval's confidence level.
        seed: fixes the folds and every other draw.
        treated: the treated level, of two.
        reference: the level that the others are compared with.
        event: the level of a binary outcome whose risk is wanted, or the status of interest.
        time: the column of follow-up times, durations or dates. The outcome is then the status.
        horizon: the time at which the arms are compared; in days for durations and dates.
        entry: the column of times at which rows come under observation, or of starting dates.
        censored: the status that means censored. Any other but the event is a competing event.
        censoring_model: `"auto"` lets censoring depend on the covariates, for `coarse` and `aipw`;
            None does not.
        scale: `"difference"` or `"ratio"` of means; for a binary outcome also `"risk_ratio"` or
            `"odds_ratio"`; with `time` also `"restricted_mean"` or `"hazard_ratio"`.
        contrasts: with three or more arms, each against the `"reference"`, or all `"pairs"`.
        cluster: the column that says which rows are not independent.
        strata: the column of a survey's strata. Clusters are numbered within them.
        weights: the column of survey weights.
        counts: the column of frequency weights: each row stands for that many equal ones.
        by: the column of subgroups.
        missing_outcome: `"drop"` rows without an outcome, or `"weight"` the others for them.
        missing_covariates: give gaps an `"indicator"`, `"impute"` them ten times and pool the
            results, or `"drop"` their rows.
        imputation: the column that numbers imputed tables which are stacked. They are pooled.
        exclude: columns that are not covariates.
        categorical: columns whose numbers are labels.
        outcome_covariates: the outcome model's own names or formula.
        predictions: your own held-out outcome predictions, one column for each level, the
            control first.
        folds: a number of folds, or a column of fold labels. Given, it cross-fits every model.
        repeats: how many times to split into folds anew. The spread enters the interval.
        n_jobs: how many threads to use; -1 is every core. The answer is the same for any.
        scheduler: the address of a Dask scheduler, whose workers then read the table in pieces.
        workers: how many worker processes to start on this machine for that.
        lipschitz: the most that a mean outcome changes when each covariate moves by up to one
            of its own units. Or, by name, the most for each covariate's unit, where the
            changes add up. It makes the interval a guaranteed one.
        propensity_error: recorded with the guarantee, which holds however wrong the scores are.
        floor: for `coarse`, the lowest score of a cell. No weight exceeds its inverse.
        partition: your own cells: a label for each row (-1 is the null set), or a matrix of
            shares.
        clip: for `ipw` and `aipw`, move scores into `[clip, 1 - clip]`, or into `(low, high)`.
        trim: for `trimmed`, leave out rows with a score outside `[trim, 1 - trim]`, or outside
            `(low, high)`; 0.1 if unset.
        blocks: for `blocking` and `subclass`, how many; 5 and 6 if unset.
        balancing_score: for `balancing`, the column whose equal values form the cells.
        radius: for `balls`, their ℓ∞ radius, in the covariates' own units.
        beta: for `balls`, an outlier has `score * (1 - score) < beta / 3`.
        sheet: a workbook's sheet, by name or counted from 1.
        encoding: a text file's encoding.
        sep: what separates its columns.
        decimal: its decimal mark.
        thousands: its mark between groups of digits.
        header_row: the row of column names, counted from 1; 0 if there is none.
        footer_rows: how many rows at the end are not data.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`.
        missing_values: more values that mean missing.
        numeric: columns that are measurements, though they look like codes, as 007 does.

    Raises:
        InputError: if the data or an argument cannot be used.
    """
    request = request_of(locals())
    require_outcome(outcome)
    results, settings = [], request.settings
    with request.studies(data) as studies:
        for study in studies:
            require_fit(settings, study)
            results.append(result_of(models_of(study, settings), settings))
    return pool(results) if len(results) > 1 else results[0]


def require_outcome(outcome: Any) -> None:
    if outcome is None:
        raise InputError("An effect needs an outcome. Without one, use coarseipw.weights.")


def models_of(study: Study, settings: Settings) -> list[Models]:
    return [Models(study, settings, repeat) for repeat in range(settings.repeats)]


def result_of(repeats: Sequence[Models], settings: Settings) -> Result:
    analysis = analyse(repeats, settings)
    result = Result(facts_of(analysis, settings), analysis.estimates, analysis)
    if analysis.models.study.pieces:
        _ = result.diagnostics.balance  # a pass now spares reading the table again for it
    return result
