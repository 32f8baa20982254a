"""Each piece's terms of the means, after the default method's correction where it applies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from coarseipw._arrays import Floats, blocks
from coarseipw._distributed.analysis.fits import Fits
from coarseipw._distributed.analysis.weighting import Weighted
from coarseipw._distributed.engine.scan import Scan, added
from coarseipw._distributed.study.encoder import Rows
from coarseipw._inference.correction import (
    Block,
    Correction,
    block_sums,
    corrected,
    solve_correction,
    unresolved_bias,
)
from coarseipw._inference.means import Terms
from coarseipw._nuisance.flexible.model import Flexible
from coarseipw._nuisance.flexible.noise import design_effect
from coarseipw._partitions.partition import ratio


@dataclass(frozen=True)
class Modelled:
    piece: Weighted
    fitted: Floats  # (n, k)
    added: Floats | None = None  # (n, k) to each row's share of the weight, by the correction
    held_out: Floats | None = None  # (n, k) where `fitted` understates the noise

    def terms(self, arm: int) -> Terms:
        scored, own = self.piece.scored, self.fitted[:, arm]
        return Terms(scored.target.mass, self.piece.weight[arm], own, scored.rows.y - own)


def uncorrected(model: Flexible | None, piece: Weighted) -> Modelled:
    linear, textbook = piece.scored.predicted.linear, piece.scored.textbook.outcomes
    if textbook is not None:
        return Modelled(piece, textbook.predict(piece.scored.design))
    if model is None or linear is None:
        return Modelled(piece, np.zeros(piece.weight.T.shape))
    return Modelled(piece, model.mean(linear.astype(float)))


@dataclass(frozen=True)
class Corrector:
    model: Flexible
    mass_worth: float

    def smoother_mass(self, rows: Rows) -> Floats:
        mass = rows.mass * self.mass_worth
        if rows.cluster_size is None:
            return mass
        return mass / design_effect(rows.cluster_size, self.model.cluster_correlation)

    def independent_rows(self, rows: Rows) -> float:
        return float(self.smoother_mass(rows).sum())

    def solve(self, scan: Scan, normalize: bool) -> Correction:
        grams, gradient, by_kind, target, weight = scan.sum(self._sums)
        divisor = weight if normalize else np.full(len(weight), target)
        imbalance = by_kind[0] / target - by_kind[1] * ratio(np.ones(len(weight)), divisor)[:, None]
        return solve_correction(self.model, grams, gradient, imbalance[None])

    def applied(self, correction: Correction, fits: Fits | None, piece: Weighted) -> Modelled:
        """With `fits`, residuals come from the smoother that did not see the row."""
        parts = map(partial(corrected, self.model, correction), self._blocks(piece))
        fitted, extra = (np.concatenate(column) for column in zip(*parts, strict=True))
        scored, held_out = piece.scored, None
        if fits is not None and fits.folds is not None:
            smooth = self.model.smooth_part(scored.z, fits.folds(scored.rows.unit))
            held_out = self.model.mean(smooth + np.asarray(scored.predicted.linear))
        return Modelled(piece, fitted, extra, held_out)

    def spread_sums(self, modelled: Modelled) -> Floats:
        """(3, 2, k) the moments, over the target, of what the trees add and of the log weights."""
        piece, slope = modelled.piece, self.model.slope(modelled.fitted)
        by_trees = slope * np.asarray(piece.scored.predicted.linear, dtype=float)
        values = np.array([by_trees.T, np.log(np.maximum(piece.by_arm, 1e-3))])
        return np.array([values**power @ piece.scored.target.mass for power in range(3)])

    def _sums(self, piece: Weighted) -> list[Floats]:
        sums = reduce(added, (list(block_sums(self.model, b)) for b in self._blocks(piece)))
        return [*sums, piece.scored.target.mass.sum(), piece.weight.sum(axis=1)]

    def _blocks(self, piece: Weighted) -> list[Block]:
        """The totals that would scale a gap are not yet known, so its two terms go apart."""
        scored, rows = piece.scored, piece.scored.rows
        mass, offset = self.smoother_mass(rows), np.asarray(scored.predicted.linear, dtype=float)
        target = np.broadcast_to(scored.target.mass, piece.weight.shape)
        gaps = np.stack([target.T, piece.weight.T], axis=1)
        return [
            Block(scored.z[cut], rows.arm[cut], rows.y[cut], mass[cut], offset[cut], gaps[cut])
            for cut in blocks(len(mass))
        ]


def unresolved_allowance(spread_sums: Floats, n: float) -> Floats:
    """(k, k) over `n` independent rows."""
    _, mean, square = spread_sums / spread_sums[0]
    spreads = np.sqrt(np.maximum(square - mean**2, 0))
    return np.diag([unresolved_bias(trees, weights, n) ** 2 for trees, weights in spreads.T])
