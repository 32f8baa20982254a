"""What the diagnostics come to, in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from coarseipw._checks.imbalance import BALANCED
from coarseipw._checks.support import EXTRAPOLATING, UNANSWERABLE
from coarseipw._diagnostics.assumptions import AssumptionRow
from coarseipw._diagnostics.balance import BalanceRow
from coarseipw._diagnostics.outlier_rules import UNNAMED, RuleRow
from coarseipw._wording import counted, option

Grade = Literal["good", "caution", "poor"]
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
    rules: Sequence[RuleRow],
    balance: Sequence[BalanceRow],
    handling: Handling,
) -> Verdict:
    notable = [row for row in assumptions if row.outlier_mass >= NEGLIGIBLE]
    failing = [row for row in notable if not (row.sparse and row.isolated)]
    unsupported = max((row.unsupported_mass for row in assumptions), default=0.0)
    unbalanced = {row.covariate for row in balance if final_smd(row) > BALANCED}

    borrows = handling.merges and not failing

    reasons = [_about_outliers(treatment, row, rules) for row in notable]
    if not notable:
        reasons.append(_about_good_overlap(assumptions))
    if failing or unsupported >= EXTRAPOLATING:
        reasons.append(_consequence(handling, unsupported, borrows))
    if balance:
        reasons.append(_about_balance(balance, len(unbalanced), handling))

    grade: Grade = "caution"
    if notable and handling.narrows:
        headline = "The effect is for a narrower population than the one studied."
    elif unsupported >= UNANSWERABLE:
        grade, headline = "poor", "The data cannot answer this question without extrapolation."
    elif failing or unsupported >= EXTRAPOLATING:
        extent = (
            "poor for part of the population" if unsupported >= EXTRAPOLATING else "thin in places"
        )
        if handling.models_outcome:
            remedy = "there the answer leans on the outcome model"
        elif borrows:
            remedy = "there the answer leans on neighbouring rows"
        else:
            remedy = "weights alone cannot make up for it"
        headline = f"Overlap is {extent}, and {remedy}."
    elif notable and not handling.merges:
        headline = "Some rows are seldom in an arm, and this method gives them large weights."
    elif not balance:
        headline = "There are no covariates, so balance could not be checked."
    elif unbalanced:
        headline = "Weighting leaves some imbalance."
    elif handling.warnings:
        headline = "Read the warnings before you rely on this answer."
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


def _about_outliers(treatment: str, row: AssumptionRow, rules: Sequence[RuleRow]) -> str:
    named = [own.rule for own in rules if own.arm == row.arm and own.rule not in UNNAMED]
    who = f", mostly those with {', or with '.join(named[:2])}," if named else ""
    opening = f"{row.outlier_mass:.0%} of the population{who} seldom have {treatment} = {row.arm}"
    if row.sparse and row.isolated:
        return f"{opening}, but rows much like them do."
    return f"{opening}, and few rows like them do."


def _consequence(handling: Handling, unsupported: float, borrows: bool) -> str:
    if handling.narrows:
        return "This method sets such rows aside, so its answer says little about them."
    if handling.models_outcome:
        text = "For them the answer rests on the outcome model more than on comparable rows."
    elif borrows:
        text = "The answer is right for them if their outcomes are like their neighbours'."
    else:
        text = "Without an outcome model the estimate may be biased; the default has one."
    if unsupported >= EXTRAPOLATING:
        text += f" {unsupported:.0%} of the population has almost no comparable rows in one arm."
    return (
        f"{text} To avoid that, leave them out of the study, or report the effect among rows that "
        f"could be in any arm, by {option('method', 'overlap')}."
    )


def _about_balance(balance: Sequence[BalanceRow], unbalanced: int, handling: Handling) -> str:
    defined = [row for row in balance if not math.isnan(final_smd(row))] or balance
    worst, before = max(defined, key=final_smd), max(defined, key=lambda row: abs(row.smd_before))
    stage = "weighting" + " and its correction" * (not math.isnan(worst.smd_corrected))
    text = (
        f"The largest standardised difference is {abs(before.smd_before):.2f} ({before.covariate}) "
        f"before, and {final_smd(worst):.2f} ({worst.covariate}) after {stage}."
    )
    if unbalanced:
        total = len({row.covariate for row in balance})
        text += f" It stays above {BALANCED:g} for {unbalanced} of {counted(total, 'term')}"
        text += ", which the outcome model has to adjust for." if handling.models_outcome else "."
    return text
