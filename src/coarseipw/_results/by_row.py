"""Scores, weights and cells, laid out by the rows of the user's table."""

from __future__ import annotations

from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from scipy import sparse

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._errors import InputError
from coarseipw._inference.estimands import OVERLAP
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._partitions.partition import ratio
from coarseipw._study.rows import Rows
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


def require_in_memory(study: Study, wanted: str) -> None:
    if study.pieces:
        raise InputError(
            f"A result from a table in pieces has no {wanted} as an array, since its rows are "
            "never gathered. Pass the same table to coarseipw.weights, and call write on that, "
            "which writes each row's score and weight piece by piece."
        )


def by_input_row(
    study: Study, values: Dataset[Floats], left_out: float, adds_up: bool = False
) -> Floats:
    """A read-only array with a row for every row of the input."""
    position, own = (
        np.concatenate(part)
        for part in zip(*study.bare_rows.map(_placed, values).chunks(), strict=True)
    )
    spread = spread_over(study.n_input, position, own, left_out, adds_up)
    spread.flags.writeable = False
    return spread


def spread_over(
    size: int, position: Ints, values: Floats, left_out: float, adds_up: bool
) -> Floats:
    """A row with a count gets the mean of its copies' values, or else their sum."""
    inside = position >= 0  # the rows of `target=` are not the input's
    position, values = position[inside], values[inside]
    copies = np.bincount(position, minlength=size)
    spread = np.full((size, *values.shape[1:]), left_out)
    spread[position] = values
    if copies.max(initial=0) > 1:
        spread[position] = 0
        np.add.at(spread, position, values if adds_up else (values.T / copies[position]).T)
    return spread


def _placed(rows: Rows, values: Floats) -> tuple[Ints, Floats]:
    return rows.position, values


def coarse_scores(chunk: Weighted) -> Floats:
    """(n, k) the scores from which the estimand's usual formula gives the weights in use."""
    estimand, columns = chunk.target.estimand, []
    for arm, (weights, raw) in enumerate(zip(chunk.by_arm, chunk.target.scores.T, strict=False)):
        if estimand == OVERLAP or estimand.focal == arm:
            column = raw
        elif estimand.focal is None:
            column = np.where(weights > 0, ratio(np.ones(len(raw)), weights), raw)
        else:
            column = np.where(raw + weights > 0, 1 / (1 + weights), raw)
        columns.append(np.where(chunk.null < 1, column, np.nan))
    return np.column_stack(columns)


def cells_of(weighting: Weighting) -> tuple[Cells, ...]:
    study, chunks = weighting.study, list(weighting.chunks.chunks())
    position = np.concatenate([chunk.rows.position for chunk in chunks])
    inside = np.flatnonzero(position >= 0)
    share = 1 / np.bincount(position[inside])[position[inside]]
    to_input = sparse.csr_array((share, (position[inside], inside)), (study.n_input, len(position)))
    null, found = by_input_row(study, weighting.chunks.map(attrgetter("null")), 1.0), []
    for arm, (level, sums) in enumerate(zip(study.levels, weighting.cells, strict=True)):
        partitions = [chunk.partitions[arm] for chunk in chunks]
        shares = sparse.vstack([own.merged_shares() for own in partitions], format="csr")
        alone = to_input @ np.concatenate([own.alone for own in partitions])
        alone.flags.writeable = False
        found.append(Cells(level, to_input @ shares, ratio(sums.score, sums.tilt), alone, null))
    return tuple(found)
