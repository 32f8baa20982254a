"""What the diagnostics come to, in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from coarseipw._checks.support import EXTRAPOLATING, UNANSWERABLE
from coarseipw._diagnostics.assumptions import BULK, MOST_BALLS, NEAR, AssumptionRow
from coarseipw._diagnostics.balance import BalanceRow
from coarseipw._wording import counted

Grade = Literal["good", "caution", "poor"]
BALANCED = 0.1  # the usual limit for a standardised difference
NEGLIGIBLE = 0.02  # of the population


class Verdict(NamedTuple):
    grade: Grade
    headline: str
    reasons: tuple[str, ...]

    @property
    def text(self) -> str:
        return " ".join([self.headline, *self.reasons])


class Handling(NamedTuple):
    """What the analysis does about outliers."""

    merges: bool  # with rows that are near
    narrows: bool  # by leaving them out of the population
    models_outcome: bool
    warnings: int


def final_smd(row: BalanceRow) -> float:
    """The absolute difference under the weights that the estimate ends up with."""
    return abs(row.smd_after if math.isnan(row.smd_corrected) else row.smd_corrected)


def verdict_of(
    treatment: str,
    assumptions: Sequence[AssumptionRow],
    balance: Sequence[BalanceRow],
    handling: Handling,
) -> Verdict:
    """`assumptions` is empty where the rows are not at hand."""
    notable = [row for row in assumptions if row.outlier_mass >= NEGLIGIBLE]
    failing = [row for row in notable if not (row.sparse and row.isolated)]
    unsupported = max((row.unsupported_mass for row in assumptions), default=0.0)
    unbalanced = {row.covariate for row in balance if final_smd(row) > BALANCED}

    reasons = [_about_outliers(f"{treatment} = {row.arm}", row) for row in notable]
    if assumptions and not notable:
        reasons.append(_about_good_overlap(assumptions))
    if failing:
        reasons.append(_consequence(handling, unsupported))
    if balance:
        reasons.append(_about_balance(balance, len(unbalanced), handling))

    grade: Grade = "caution"
    if not assumptions:
        headline = "This result does not hold its rows, so only the warnings speak of overlap."
    elif notable and handling.narrows:
        headline = "The effect is for a narrower population than the one studied."
    elif failing and unsupported >= UNANSWERABLE:
        grade, headline = "poor", "The data cannot answer this question without extrapolation."
    elif failing:
        extent = (
            "poor for part of the population" if unsupported >= EXTRAPOLATING else "thin in places"
        )
        headline = f"Overlap is {extent}, " + (
            "and there the answer leans on the outcome model."
            if handling.models_outcome
            else "and weights alone cannot make up for it."
        )
    elif notable and not handling.merges:
        headline = "The outliers have near neighbours, but this method makes no use of them."
    elif not balance:
        headline = "There are no covariates, so balance could not be checked."
    elif unbalanced:
        headline = "Overlap is adequate, but weighting leaves some imbalance."
    elif handling.warnings:
        headline = "Overlap and balance pass, but read the warnings."
    else:
        grade, headline = "good", "The checks that the data allow all pass."
    return Verdict(grade, headline, tuple(reasons))


def _about_good_overlap(assumptions: Sequence[AssumptionRow]) -> str:
    count = sum(row.outliers for row in assumptions)
    if not count:
        return "No score is extreme enough to make its row an outlier."
    return (
        f"The outliers ({counted(count, 'row')}) are under {NEGLIGIBLE:.0%} of the population in "
        "each arm, too few to matter much."
    )


def _about_outliers(arm: str, row: AssumptionRow) -> str:
    opening = f"{row.outlier_mass:.0%} of the population are outliers that seldom have {arm}"
    if row.sparse is None:
        return f"{opening}, and there are no covariates or other rows to find their neighbours by."
    if row.sparse and row.isolated:
        return (
            f"{opening}. They lie in {counted(row.balls, 'small ball')}, within {row.reach:.2g} "
            "standard deviations of ordinary rows, so sparsity and isolation hold."
        )
    faults = [
        f"sparsity fails, as ordinary rows are up to {row.reach:.2g} standard deviations away "
        f"(the limit is {NEAR:g})"
    ] * (not row.sparse) + [
        f"isolation fails, as it takes {row.balls:,} balls to cover {BULK:.0%} of them (the limit "
        f"is {MOST_BALLS})"
    ] * (not row.isolated)
    return f"{opening}: {'; '.join(faults)}."


def _consequence(handling: Handling, unsupported: float) -> str:
    if handling.narrows:
        return "This method sets such rows aside, so its answer says little about them."
    text = "Such outliers fill a tail or are scattered, so neighbours alone cannot speak for them"
    if handling.models_outcome:
        text += ", and that part of the answer rests on the outcome model."
    else:
        text += ", and without an outcome model the estimate may be biased or unstable."
    if unsupported >= EXTRAPOLATING:
        text += f" {unsupported:.0%} of the population has almost no comparable rows in one arm."
    return text


def _about_balance(balance: Sequence[BalanceRow], unbalanced: int, handling: Handling) -> str:
    defined = [row for row in balance if not math.isnan(final_smd(row))] or balance
    worst, before = max(defined, key=final_smd), max(abs(row.smd_before) for row in defined)
    stage = "weighting" + " and its correction" * (not math.isnan(worst.smd_corrected))
    text = (
        f"The largest standardised difference goes from {before:.2f} to {final_smd(worst):.2f} "
        f"({worst.covariate}) after {stage}."
    )
    if unbalanced:
        total = len({row.covariate for row in balance})
        text += f" It stays above {BALANCED:g} for {unbalanced} of {counted(total, 'term')}"
        text += ", which the outcome model has to adjust for." if handling.models_outcome else "."
    return text
