"""How alike the arms' covariates are, before and after weighting."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.totals import added
from coarseipw._inference.balance_sums import (
    BalanceSums,
    Term,
    balance_sums,
    distribution_steps,
    terms_of,
)
from coarseipw._inference.means import Means
from coarseipw._inference.weighting import Weighting

BEFORE, AFTER, CORRECTED = range(3)


class BalanceRow(NamedTuple):
    """One covariate in one pair of arms. What is undefined is NaN."""

    covariate: str
    arm: str
    against: str
    mean_before: float
    mean_against_before: float
    mean_after: float
    mean_against_after: float
    smd_before: float
    smd_after: float
    smd_corrected: float
    variance_ratio_before: float
    variance_ratio_after: float
    ks_before: float
    ks_after: float


def balance_of(weighting: Weighting, means: Means | None) -> tuple[BalanceRow, ...]:
    study, sample = weighting.study, weighting.sample
    if not (terms := terms_of(study.covariates)):
        return ()
    sums, corrected = (means.balance, means.corrected_weights) if means else (None, None)
    sums = sums or balance_sums(weighting, corrected).merge(added)

    def exact_steps(term: Term) -> Floats:
        values, rows = term.values(sample.rows), sample.rows
        stages = [rows.mass, sample.realised + sample.outside]
        return distribution_steps(values, np.unique(values), rows.arm, sample.n_classes, stages)

    # One term at a time, since exact steps are as long as the rows.
    ks = np.stack(list(map(ks_statistics, sums.steps or map(exact_steps, terms))), axis=-1)
    names, focal = [term.name for term in terms], weighting.estimand.focal
    return balance_rows(sums.moments, names, study.classes, focal, ks)


def balance_rows(
    sums: BalanceSums,
    names: Sequence[str],
    levels: Sequence[str],
    focal: int | None,
    ks: Floats,
) -> tuple[BalanceRow, ...]:
    """A row for each covariate and pair of arms. `ks` is (2, pairs, d), as from `ks_statistics`.

    Every difference is divided by one unweighted standard deviation: the target arm's for the ATT
    and ATC, else the root of the arms' mean variance. An indicator's variance is p(1 - p).
    """
    binary = sums.not_binary == 0
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = sums.first / sums.weight[..., None]
        square = sums.second / sums.weight[..., None]
        variance = np.where(square - shift**2 > 1e-12 * square, square - shift**2, 0.0)
        variance /= np.where(binary, 1, (1 - sums.squared_weight / sums.weight**2)[..., None])
        pooled = variance[BEFORE].mean(axis=0)
        own = variance[BEFORE, focal] if focal is not None else pooled
        spread = np.sqrt(np.where(own > 0, own, pooled))
        mean, undefined = shift + sums.centre, np.full(len(names), np.nan)
        rows = []
        for pair, (against, arm) in enumerate(combinations(range(len(levels)), 2)):
            smd = (shift[:, arm] - shift[:, against]) / spread
            ratio = np.where(binary, np.nan, variance[:, arm] / variance[:, against])
            numbers = np.vstack(
                [
                    mean[[BEFORE, BEFORE, AFTER, AFTER], [arm, against, arm, against]],
                    smd[:CORRECTED],
                    smd[CORRECTED] if len(smd) > CORRECTED else undefined,
                    ratio[:CORRECTED],
                    ks[:, pair],
                ]
            )
            rows += [
                BalanceRow(name, levels[arm], levels[against], *column)
                for name, column in zip(names, numbers.T.tolist(), strict=True)
            ]
    return tuple(rows)


def ks_statistics(steps: Floats) -> Floats:
    """(stages, pairs) the largest gap between two arms' weighted distribution functions."""
    curves = steps.cumsum(axis=2) / steps.sum(axis=2, keepdims=True)
    return np.array([[np.abs(a - b).max() for a, b in combinations(own, 2)] for own in curves])
