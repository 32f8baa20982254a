"""The default estimator: coarse weights, the flexible outcome model and its correction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, blocks
from coarseipw._inference.correction import (
    Block,
    Correction,
    block_sums,
    corrected,
    solve_correction,
    unresolved_bias,
)
from coarseipw._inference.means import Mean, Means, Slope, blank_means, mean_sums, values_in_range
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._nuisance.flexible.model import SMOOTHER_ROWS, Flexible
from coarseipw._nuisance.models import Models
from coarseipw._progress import stage
from coarseipw._threads import in_parallel, summed


@dataclass(frozen=True)
class _Chunk:
    model: Flexible
    means: Sequence[Mean]
    weighted: Weighted
    z: Floats
    mass: Floats
    tree_part: Floats

    def sums(self) -> list[Any]:
        return summed(partial(block_sums, self.model), self._blocks())

    def corrected(self, correction: Correction) -> tuple[Floats, Floats]:
        """The fitted means (n, k), and what is added to each row's weight in each mean (n, m)."""
        parts = in_parallel(partial(corrected, self.model, correction), self._blocks())
        fitted, added = (np.concatenate(column) for column in zip(*parts, strict=True))
        return fitted, added

    def totals(self, fitted: Floats) -> tuple[Floats, Floats]:
        """The means' sums, and the target's moments of the trees' part and the log weights."""
        by_trees = self.model.slope(fitted) * self.tree_part
        values = np.array([by_trees.T, np.log(np.maximum(self.weighted.by_arm, 1e-3))])
        moments = np.array([values**power @ self.weighted.target_mass for power in range(3)])
        return mean_sums(len(self.means), self.weighted, fitted), moments

    def _blocks(self) -> list[Block]:
        rows, k = self.weighted.rows, self.tree_part.shape[1]
        gaps = np.column_stack([mean.gap(i, self.weighted) for i, mean in enumerate(self.means)])
        columns = [self.z, np.minimum(rows.arm, k - 1), rows.y, self.mass, self.tree_part]
        columns.append(gaps.reshape(len(rows), -1, k))
        return [Block(*(column[cut] for column in columns)) for cut in blocks(len(rows))]


def corrected_means(models: Models, weighting: Weighting, normalize: bool) -> Means:
    flexible, means = models.flexible, blank_means(weighting, normalize)
    stage("Correcting the imbalance", 0.75)
    inputs = models.split.z, flexible.mass, flexible.tree_part
    chunks = weighting.chunks.map(partial(_Chunk, flexible.model, means), *inputs)
    correction = solve_correction(flexible.model, *chunks.sum(_Chunk.sums))
    both = chunks.map(partial(_Chunk.corrected, correction=correction)).cache()
    fitted, added = both.map(itemgetter(0)), both.map(itemgetter(1))

    stage("Summing the means", 0.85)
    sums, moments = chunks.sum(_Chunk.totals, fitted)
    means = [mean.with_sums(*own) for mean, own in zip(means, sums, strict=True)]
    _, centre, square = moments / moments[0]
    spreads = np.sqrt(np.maximum(square - centre**2, 0))
    unresolved = [unresolved_bias(a, b, flexible.independent_rows) for a, b in spreads.T]
    # An arm's unresolved structure is the same in every subgroup.
    everywhere = np.ones((len(models.study.populations),) * 2)
    # A smoother that has seen a row understates its noise, unless it has seen very many.
    held_out = flexible.held_out.values if models.study.n <= SMOOTHER_ROWS else fitted
    weights = weighting.chunks.map(partial(_weights, means), added)
    return Means(
        values_in_range(means, weighting, fitted),
        weighting.chunks.map(partial(partial, _slope, means), fitted, added, held_out),
        correction.leftover + np.kron(everywhere, np.diag(unresolved) ** 2),
        np.zeros(len(means)),
        corrected_weights=weights,
        corrected_sums=weighting.chunks.sum(_weight_sums, weights),
    )


def _slope(
    means: Sequence[Mean],
    chunk: Weighted,
    fitted: Floats,
    added: Floats,
    held_out: Floats,
    index: int,
) -> Slope:
    residual = (chunk.rows.y - chunk.rows.own(held_out)) * chunk.rows.observed
    slope = means[index].slope(index, chunk, fitted, residual)
    return slope._replace(direct=added[:, index] * residual)


def _weight_sums(chunk: Weighted, corrected: Floats) -> Floats:
    weights, k = corrected[:, 0], len(chunk.by_arm)
    parts = weights, weights**2, np.maximum(-weights, 0)
    return np.array([np.bincount(chunk.rows.arm, own, k)[:k] for own in parts])


def _weights(means: Sequence[Mean], chunk: Weighted, added: Floats) -> Floats:
    """Each row's corrected weight in its own arm: among everyone, and in its subgroup."""
    rows, k = chunk.rows, len(chunk.by_arm)
    own, divisors = np.minimum(rows.arm, k - 1), np.array([mean.divisor for mean in means])
    index = np.column_stack([own, own if rows.group is None else own + k * (1 + rows.group)])
    weights = chunk.realised[:, None] / divisors[index] + np.take_along_axis(added, index, axis=1)
    return weights * rows.observed[:, None]
