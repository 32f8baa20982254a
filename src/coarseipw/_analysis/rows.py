"""Scores, weights and cells, laid out by the rows of the user's table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from coarseipw._analysis.target import TARGET_ARM
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats
from coarseipw._partitions.partition import cell_weights, ratio
from coarseipw._study.study import Study


@dataclass(frozen=True, eq=False)
class Cells:
    """One arm's fractional partition. For each row, `shares`, `alone` and `null` add up to 1.

    Attributes:
        arm: the treatment's level.
        shares: a sparse (rows, cells) matrix of each row's share in each merged cell.
        scores: each merged cell's score, which is one over its weight.
        alone: each row's share in a cell of its own.
        null: each row's share in the null set; 1 for a row that was left out.
    """

    arm: str
    shares: sparse.csr_array
    scores: Floats
    alone: Floats
    null: Floats


def by_input_row(study: Study, values: Floats, left_out: float) -> Floats:
    """A read-only array with a row for every row of the input."""
    spread = np.full((study.n_input, *values.shape[1:]), left_out)
    spread[study.rows] = values
    spread.flags.writeable = False
    return spread


def coarse_scores(weighting: Weighting) -> Floats:
    """(n, k) the scores from which the estimand's usual formula gives the weights in use."""
    target, columns = weighting.target, []
    for arm, (weights, raw) in enumerate(zip(weighting.by_arm, target.scores.T, strict=True)):
        if target.name == "ate":
            column = np.where(weights > 0, ratio(np.ones(len(raw)), weights), raw)
        elif target.name == "overlap" or TARGET_ARM[target.name] == arm:
            column = raw
        else:
            column = np.where(raw + weights > 0, 1 / (1 + weights), raw)
        columns.append(np.where(weighting.null < 1, column, np.nan))
    return np.column_stack(columns)


def cells_of(study: Study, weighting: Weighting) -> tuple[Cells, ...]:
    places = (study.rows, np.arange(study.n))
    to_input = sparse.csr_array((np.ones(study.n), places), shape=(study.n_input, study.n))
    return tuple(
        Cells(
            level,
            to_input @ partition.merged_shares(),
            ratio(np.ones(partition.n_cells), cell_weights(partition, arm)),
            by_input_row(study, partition.alone, 0.0),
            by_input_row(study, partition.null, 1.0),
        )
        for level, partition, arm in zip(
            study.levels, weighting.partitions, weighting.target.arms, strict=True
        )
    )
