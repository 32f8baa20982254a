"""The default estimator: coarse weights, the flexible outcome model and its correction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from coarseipw._arrays import Floats, blocks
from coarseipw._inference.balance_sums import Balance, balance_sums
from coarseipw._inference.correction import (
    Block,
    Correction,
    block_sums,
    corrected,
    solve_correction,
)
from coarseipw._inference.fine_structure import Neighbourhoods, combined
from coarseipw._inference.means import Mean, Means, Slope, blank_means, mean_sums, values_in_range
from coarseipw._inference.thinning import thinned
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._nuisance.flexible.model import SMOOTHER_ROWS, Flexible
from coarseipw._nuisance.learner import held
from coarseipw._nuisance.models import Models
from coarseipw._progress import stage
from coarseipw._threads import in_parallel, summed


class _Totals(NamedTuple):
    means: Floats  # (m, 2) as from `mean_sums`
    by_trees: Floats  # (m,) how far the trees move each mean
    slopes: Floats  # (k,) the link's, over the target
    by_arm: Floats  # (4, k) the target's mass; the weights, their squares, the negative ones
    in_boxes: Any  # as from `Neighbourhoods.sums`, or None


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

    def totals(
        self, fitted: Floats, added: Floats, weights: Floats, near: Neighbourhoods | None
    ) -> _Totals:
        rows, target, k = self.weighted.rows, self.weighted.target_mass, fitted.shape[1]
        slopes = self.model.scale.slope(fitted)
        by_trees = slopes * self.tree_part
        moved = [
            mean.gap(index, self.weighted) @ by_trees[:, index % k]
            for index, mean in enumerate(self.means)
        ]
        own = weights[:, 0]
        gaps = target / self.means[0].target_total - own * (rows.arm == np.arange(k)[:, None])
        by_arm = target, own, own**2, np.maximum(-own, 0)
        return _Totals(
            mean_sums(len(self.means), self.weighted, fitted),
            moved - rows.own(by_trees) @ added,
            target @ slopes,
            np.array([np.bincount(rows.arm, values, k)[:k] for values in by_arm]),
            near and near.sums(self.weighted, self.z, fitted, gaps),
        )

    def _blocks(self) -> list[Block]:
        rows, k = self.weighted.rows, self.tree_part.shape[1]
        gaps = np.column_stack([mean.gap(i, self.weighted) for i, mean in enumerate(self.means)])
        columns = [self.z, np.minimum(rows.arm, k - 1), rows.y, self.mass, self.tree_part]
        columns.append(gaps.reshape(len(rows), -1, k))
        return [Block(*(column[cut] for column in columns)) for cut in blocks(len(rows))]


def corrected_means(models: Models, weighting: Weighting, normalize: bool) -> Means:
    flexible, means = models.flexible, blank_means(weighting, normalize)
    stage("Correcting the imbalance", 0.45)
    mass = weighting.chunks.map(partial(thinned, weighting.totals), flexible.mass)
    inputs = models.split.z, mass, flexible.tree_part
    chunks = weighting.chunks.map(partial(_Chunk, flexible.model, means), *inputs)
    correction = solve_correction(flexible.model, *chunks.sum(_Chunk.sums))
    both = chunks.map(partial(_Chunk.corrected, correction=correction))
    fitted = held(both.map(itemgetter(0)), flexible.model.scale.origin)
    added = held(both.map(itemgetter(1)))

    stage("Summing the means", 0.7)
    weights = weighting.chunks.map(partial(_weights, means), added)
    near = Neighbourhoods.of(flexible.model, models.split.z.sample)
    by_chunk = chunks.map(partial(_Chunk.totals, near=near), fitted, added, weights)
    # This is the last pass that reads a table in pieces, so the balance table comes along.
    along = balance_sums(weighting, weights) if models.study.pieces else None
    totals, balance = by_chunk.sum(_paired, *filter(None, [along]))
    means = [mean.with_sums(*own) for mean, own in zip(means, totals.means, strict=True)]
    bias, allowance = _unresolved(flexible.model, near, totals, means[0].target_total)
    # A smoother that has seen a row understates its noise, unless it has seen very many.
    held_out = flexible.held_out.values if models.study.n <= SMOOTHER_ROWS else fitted
    return Means(
        _less_bias(values_in_range(means, weighting, fitted), bias, weighting),
        weighting.chunks.map(partial(partial, _slope, means), fitted, added, held_out),
        correction.leftover + allowance + np.outer(totals.by_trees, totals.by_trees),
        np.zeros(len(means)),
        corrected_weights=weights,
        corrected_sums=totals.by_arm[1:],
        balance=balance,
    )


def _paired(totals: _Totals, balance: Balance | None = None) -> tuple[_Totals, Balance | None]:
    return totals, balance


def _unresolved(
    model: Flexible, near: Neighbourhoods | None, totals: _Totals, target: float
) -> tuple[Floats, Floats]:
    """The bias (m,) from structure that is finer than the models, and its allowance (m, m)."""
    m, shares = len(totals.means), totals.by_arm[0] / (totals.by_arm[0].sum() or 1.0)
    bias, allowance = np.zeros(m), np.zeros((m, m))
    for number, part in enumerate(model.unresolved):
        measured = near.measured(totals.in_boxes[0][number]) if near else (0.0, np.inf)
        mean, variance = combined(part, *measured)
        own = (np.arange(len(shares)) == part.arm) - shares[part.arm]
        reach = np.resize(own * totals.slopes / target, m)  # the same in every subgroup
        bias += mean * reach
        allowance += variance * np.outer(reach, reach)
    if near:
        moved = np.resize(list(map(near.moved, totals.in_boxes[1])), m)
        bias, allowance = bias - moved, allowance + np.outer(moved, moved)
    return bias, allowance


def _less_bias(values: Floats, bias: Floats, weighting: Weighting) -> Floats:
    outcome = weighting.study.outcome
    room = np.abs(np.minimum(values, 1 - values)) / 2 if outcome and outcome.is_risk else np.inf
    return values - np.clip(bias, -room, room)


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
    return slope._replace(direct=added[:, index] * residual, added=added[:, index])


def _weights(means: Sequence[Mean], chunk: Weighted, added: Floats) -> Floats:
    """Each row's corrected weight in its own arm: among everyone, and in its subgroup."""
    rows, k = chunk.rows, len(chunk.by_arm)
    own, divisors = np.minimum(rows.arm, k - 1), np.array([mean.divisor for mean in means])
    index = np.column_stack([own, own if rows.group is None else own + k * (1 + rows.group)])
    weights = chunk.realised[:, None] / divisors[index] + np.take_along_axis(added, index, axis=1)
    return weights * rows.observed[:, None]
