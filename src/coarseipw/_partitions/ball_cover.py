"""The paper's Algorithm 1: cover one half's outliers by ℓ∞ balls, and estimate on the other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._partitions.partition import (
    ArmScores,
    Partition,
    cell_weights,
    ratio,
    row_weights,
)

_ROWS_TO_CHOOSE_ON = 20_000


@dataclass(frozen=True)
class Balls:
    partition: Partition  # the first half is null
    ball: Ints  # (n,) the first ball that covers each row, or -1
    count: int  # the paper's k
    barren: int  # balls with no non-outlier in the second half


def outliers_of(score: Floats, beta: float) -> Bools:
    return score * (1 - score) < beta / 3


def cover(x: Floats, centres: Ints, radius: float) -> tuple[Ints, int]:
    """Put a ball on each of `centres` in turn, unless an earlier ball covers it."""
    tree, ball, count = KDTree(x), np.full(len(x), -1), 0
    for centre in centres:
        if ball[centre] < 0:
            inside = np.array(tree.query_ball_point(x[centre], radius, p=np.inf))
            ball[inside[ball[inside] < 0]] = count
            count += 1
    return ball, count


def find_balls(x: Floats, outlier: Bools, first_half: Bools, radius: float) -> Balls:
    ball, count = cover(x, np.flatnonzero(outlier & first_half), radius)
    covered = ball >= 0

    def per_ball(rows: Bools) -> Ints:
        return np.bincount(ball[rows & covered], minlength=count)

    inside = per_ball(first_half & outlier) / per_ball(first_half)
    overall = outlier[first_half].mean() / max(count, 1)
    share = np.minimum((inside + overall) / (1 - inside + overall), 1)

    usable = np.append(per_ball(~first_half & ~outlier) > 0, False)
    merged = ~first_half & usable[ball]
    null = first_half | (outlier & ~merged)
    site_shares = sparse.vstack([sparse.eye_array(count), sparse.diags_array(share)], format="csr")
    site = np.where(merged, ball + count * ~outlier, -1)
    partition = Partition(site, site_shares, null.astype(float))
    return Balls(partition, ball, count, int(count - usable.sum()))


def drawn_weights(balls: Balls, arm: ArmScores, draws: Floats) -> Floats:
    """Weights after each row has drawn one of its cells, given a uniform number per row."""
    partition = balls.partition
    in_ball = draws < partition.to_rows(np.ones(partition.n_cells))
    of_ball = np.append(cell_weights(partition, arm), 0.0)[balls.ball]
    return np.where(in_ball, of_ball, ratio(arm.tilt, arm.score) * (1 - partition.null))


def choose_beta(score: Floats) -> float:
    """Outliers are ten times less likely than usual to get an arm; less still in long tables."""
    rarer = min(score.mean(), 1 - score.mean())
    edge = 0.1 * rarer * min(1.0, (2000 / len(score)) ** 0.25)
    return float(3 * edge * (1 - edge))


def choose_radius(x: Floats, score: Floats, outlier: Bools, first_half: Bools) -> float:
    """The radius with the least expected squared error, if outcomes change by a standard
    deviation of their noise across a standard deviation of the widest covariate."""
    n, few = len(x), slice(None, None, max(1, len(x) // _ROWS_TO_CHOOSE_ON))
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
        partition = find_balls(x, outlier, first_half, radius).partition
        lost = partition.null[~first_half].mean()
        variance = sum(
            (own * row_weights(partition, ArmScores(own, ones, ones)) ** 2)[~first_half].mean()
            for own in (score, 1 - score)
        )
        return float(2 * variance / n + (lost + (outlier.mean() - lost) * radius / spread) ** 2)

    return max(float(min(radii, key=risk)), 1e-9 * spread)
