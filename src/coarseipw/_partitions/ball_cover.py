"""The paper's Algorithm 1: cover one half's outliers by ℓ∞ balls, and estimate on the other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._partitions.partition import (
    ArmScores,
    CellSums,
    Partition,
    ratio,
    row_weights,
)

_ROWS_TO_CHOOSE_ON = 20_000


@dataclass(frozen=True)
class Balls:
    """The cells of the second half. The first half is null."""

    share: Floats  # (k,) of a non-outlier, in the ball that covers it
    usable: Bools  # (k,) whether the ball has a non-outlier in the second half

    @classmethod
    def of(cls, counts: Floats) -> Balls:
        """From the table's `ball_counts`."""
        outliers, rows, others = counts
        inside = outliers[1:] / rows[1:]
        overall = outliers.sum() / rows.sum() / max(len(inside), 1)
        return cls(np.minimum((inside + overall) / (1 - inside + overall), 1), others[1:] > 0)

    def partition(self, ball: Ints, outlier: Bools, first_half: Bools) -> Partition:
        count, merged = len(self.share), ~first_half & np.append(self.usable, False)[ball]
        null = first_half | (outlier & ~merged)
        shares = sparse.vstack(
            [sparse.eye_array(count), sparse.diags_array(self.share)], format="csr"
        )
        return Partition(np.where(merged, ball + count * ~outlier, -1), shares, null.astype(float))


def outliers_of(score: Floats, beta: float) -> Bools:
    return score * (1 - score) < beta / 3


def cover(x: Floats, candidates: Ints, radius: float) -> tuple[Ints, Ints]:
    """Put a ball on each candidate in turn, unless an earlier ball covers it.

    Gives the first ball that covers each row, or -1, and the rows that became centres.
    """
    tree, ball = KDTree(x), np.full(len(x), -1)
    centres: list[int] = []
    for candidate in candidates:
        if ball[candidate] < 0:
            inside = np.array(tree.query_ball_point(x[candidate], radius, p=np.inf))
            ball[inside[ball[inside] < 0]] = len(centres)
            centres.append(candidate)
    return ball, np.array(centres, dtype=np.intp)


def covering(centres: Floats, radius: float, x: Floats) -> Ints:
    """The first of these balls that covers each row, or -1."""
    tree, ball = KDTree(x), np.full(len(x), -1)
    for number in reversed(range(len(centres))):
        ball[tree.query_ball_point(centres[number], radius, p=np.inf)] = number
    return ball


def ball_counts(count: int, ball: Ints, outlier: Bools, first_half: Bools) -> Floats:
    """Outside the balls, then in each: the first half's outliers and rows, the second's others."""
    kinds = (first_half & outlier, first_half, ~first_half & ~outlier)
    return np.array([np.bincount(ball[rows] + 1, minlength=count + 1) for rows in kinds])


def find_balls(x: Floats, outlier: Bools, first_half: Bools, radius: float) -> Partition:
    """All the steps, on rows that are at hand."""
    ball, centres = cover(x, np.flatnonzero(outlier & first_half), radius)
    balls = Balls.of(ball_counts(len(centres), ball, outlier, first_half))
    return balls.partition(ball, outlier, first_half)


def drawn_weights(partition: Partition, arm: ArmScores, cells: CellSums, draws: Floats) -> Floats:
    """Weights after each row has drawn one of its cells, given a uniform number per row."""
    share = partition.to_rows(np.ones(partition.n_cells))
    of_ball = ratio(partition.to_rows(cells.weights), share)
    return np.where(draws < share, of_ball, ratio(arm.tilt, arm.score) * (1 - partition.null))


def choose_beta(mean_score: float, n: int) -> float:
    """Outliers are ten times less likely than usual to get an arm; less still in long tables."""
    rarer = min(mean_score, 1 - mean_score)
    edge = 0.1 * rarer * min(1.0, (2000 / n) ** 0.25)
    return float(3 * edge * (1 - edge))


def choose_radius(x: Floats, score: Floats, outlier: Bools, first_half: Bools, n: int) -> float:
    """The radius with the least expected squared error, if outcomes change by a standard
    deviation of their noise across a standard deviation of the widest covariate."""
    few = slice(None, None, max(1, len(x) // _ROWS_TO_CHOOSE_ON))
    x, score, outlier, first_half = x[few], score[few], outlier[few], first_half[few]
    spread = float(x.std(axis=0).max()) or 1.0
    if not (outlier & first_half).any() or outlier.all():
        return spread / 10
    others = x[~outlier]
    ranks = np.unique(np.minimum(4 ** np.arange(6), len(others)))
    probes = x[outlier & first_half][:200]
    distances = KDTree(others).query(probes, k=list(ranks), p=np.inf)[0]
    radii = np.unique(np.quantile(distances, [0.5, 0.95], axis=0, method="higher")) * (1 + 1e-9)
    ones = np.ones(len(x))

    def risk(radius: float) -> float:
        partition = find_balls(x, outlier, first_half, radius)
        lost = partition.null[~first_half].mean()
        variance = sum(
            (own * row_weights(partition, ArmScores(own, ones, ones)) ** 2)[~first_half].mean()
            for own in (score, 1 - score)
        )
        return float(2 * variance / n + (lost + (outlier.mean() - lost) * radius / spread) ** 2)

    return max(float(min(radii, key=risk)), 1e-9 * spread)
