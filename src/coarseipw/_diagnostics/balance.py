"""How alike the arms' covariates are, before and after weighting."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._searching import count_below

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


@dataclass(frozen=True)
class BalanceSums:
    """For s stages of weighting, k arms and d covariates. Blocks are combined with `+`."""

    centre: Floats  # (d,) the same in every block; near the mean, so that squares keep their digits
    weight: Floats  # (s, k)
    squared_weight: Floats  # (s, k)
    first: Floats  # (s, k, d)
    second: Floats  # (s, k, d)
    not_binary: Ints  # (d,) how many values are neither 0 nor 1

    @classmethod
    def of(
        cls, x: Floats, arm: Ints, n_arms: int, stages: Sequence[Floats], centre: Floats
    ) -> BalanceSums:
        """`stages` holds each row's survey weight, its final weight and, if any, the corrected."""
        weights = np.array(stages)[:, None, :] * (arm == np.arange(n_arms)[:, None])
        centred = x - centre
        return cls(
            centre,
            weights.sum(axis=2),
            (weights**2).sum(axis=2),
            weights @ centred,
            weights @ centred**2,
            ((x != 0) & (x != 1)).sum(axis=0),
        )

    def __add__(self, other: BalanceSums) -> BalanceSums:
        names = ("weight", "squared_weight", "first", "second", "not_binary")
        return BalanceSums(self.centre, *(getattr(self, n) + getattr(other, n) for n in names))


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


def distribution_steps(
    values: Floats, edges: Floats, arm: Ints, n_arms: int, stages: Sequence[Floats]
) -> Floats:
    """(stages, k, edges + 1) the weight up to each edge, from the one before it."""
    cell = arm * (len(edges) + 1) + count_below(edges, values)
    steps = [np.bincount(cell, weights, n_arms * (len(edges) + 1)) for weights in stages]
    return np.reshape(steps, (len(stages), n_arms, -1))


def ks_statistics(steps: Floats) -> Floats:
    """(stages, pairs) the largest gap between two arms' weighted distribution functions."""
    curves = steps.cumsum(axis=2) / steps.sum(axis=2, keepdims=True)
    return np.array([[np.abs(a - b).max() for a, b in combinations(own, 2)] for own in curves])
