"""The influence function: each row's part in the error of each mean.

A row moves a mean by its own weight and target mass, by the scores of the cells that it is in, and
by the coefficients of any textbook model. The last two need sums over the table first.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coarseipw._arrays import Bools, Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.means import Means, Slope
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._nuisance.cross_fitting import Coefficients
from coarseipw._partitions.partition import CellSums, pull_back


@dataclass(frozen=True)
class _Chunk:
    weighted: Weighted
    slope: Callable[[int], Slope]
    score_fit: Coefficients | None
    outcome_fit: Coefficients | None
    clipped: Bools | None


@dataclass(frozen=True)
class _Paths:
    """The ways from a row to the means. The lists have an entry for each mean."""

    n_means: int
    cells: tuple[CellSums, ...]
    in_population: bool  # whether the covariates, too, count as drawn
    cells_vary: bool
    by_cells: Any = None  # for each of its arms, the derivatives by the cells' weights
    by_coefficients: Any = None  # of the score's fit, and of the outcome's

    def cell_sums(self, chunk: _Chunk) -> list[list[Floats]]:
        weighted = chunk.weighted
        return [
            [weighted.partitions[a].to_cells(_by_weight(weighted, slope, a)) for a in slope.arms]
            for slope in map(chunk.slope, range(self.n_means))
        ]

    def coefficient_sums(self, chunk: _Chunk) -> list[list[Floats | None]]:
        sums = []
        for index, slope in enumerate(map(chunk.slope, range(self.n_means))):
            of_scores = of_outcomes = None
            if chunk.score_fit is not None:
                by_score, by_tilt = self._pulled_back(chunk.weighted, slope, index)
                by_mass = slope.by_target * (slope.target > 0)
                by_scores = chunk.weighted.target.by_scores(by_score, by_tilt, by_mass)
                if chunk.clipped is not None:
                    by_scores[chunk.clipped] = 0
                of_scores = chunk.score_fit.slopes(by_scores)
            if chunk.outcome_fit is not None and slope.by_fitted is not None:
                of_outcomes = chunk.outcome_fit.slopes(slope.by_fitted)
            sums.append([of_scores, of_outcomes])
        return sums

    def influence(self, chunk: _Chunk) -> Floats:
        weighted = chunk.weighted
        table = np.empty((len(weighted.rows), 2 * self.n_means), order="F")
        for index, slope in enumerate(map(chunk.slope, range(self.n_means))):
            own = slope.weight * slope.by_weight + slope.direct
            if self.in_population:
                own += slope.target * slope.by_target
            if self.cells_vary:
                by_score, by_tilt = self._pulled_back(weighted, slope, index)
                arms = weighted.target.arms
                own += by_tilt * arms[0].tilt + sum(by_score[a] * arms[a].score for a in by_score)
            sums = self.by_coefficients[index] if self.by_coefficients else (None, None)
            for fit, slopes in zip((chunk.score_fit, chunk.outcome_fit), sums, strict=True):
                if fit is not None and slopes is not None:
                    own += fit.influence(slopes)
            table[:, index], table[:, self.n_means + index] = own, slope.weight / slope.weight_total
        return table

    def _pulled_back(
        self, weighted: Weighted, slope: Slope, index: int
    ) -> tuple[dict[int, Floats], Any]:
        """The derivatives by each arm's score, and by the tilt."""
        by_cells = self.by_cells[index] if self.by_cells else [np.zeros(0)] * len(slope.arms)
        pairs = {
            a: pull_back(
                weighted.partitions[a],
                weighted.target.arms[a],
                self.cells[a],
                _by_weight(weighted, slope, a),
                by_cell,
            )
            for a, by_cell in zip(slope.arms, by_cells, strict=True)
        }
        return {a: pair[0] for a, pair in pairs.items()}, sum(pair[1] for pair in pairs.values())


def influence_of(means: Means, weighting: Weighting, in_population: bool) -> Dataset[Floats]:
    """(n, 2m) each row's influence on each mean, and then its share of the weight in each.

    Given the covariates and treatments, only the outcomes vary. So for the effect in the sample
    the target, the cells and the scores are fixed.
    """
    score_fit = means.score_fit if in_population else None
    has_cells = any(len(cells.score) for cells in weighting.cells)
    are_drawn = weighting.cells_vary and not means.given_weights
    cells_vary = in_population and has_cells and are_drawn
    nothing = weighting.chunks.map(_nothing)
    optional = (own or nothing for own in (score_fit, means.outcome_fit, weighting.clipped))
    chunks = weighting.chunks.map(_Chunk, means.slopes, *optional)
    paths = _Paths(len(means.values), weighting.cells, in_population, cells_vary)
    if cells_vary or (has_cells and score_fit):
        paths = replace(paths, by_cells=chunks.sum(paths.cell_sums))
    if score_fit or means.outcome_fit:
        paths = replace(paths, by_coefficients=chunks.sum(paths.coefficient_sums))
    return chunks.map(paths.influence)


def _by_weight(weighted: Weighted, slope: Slope, arm: int) -> Floats:
    """By the weight that a row would have in the arm, before its survey weight."""
    rows = weighted.rows
    return np.where((slope.weight != 0) & (rows.arm == arm), rows.mass * slope.by_weight, 0.0)


def _nothing(chunk: Weighted) -> None:
    return None
