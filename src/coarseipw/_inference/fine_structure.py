"""The bias from structure that is finer than the models, in both the outcome and the treatment.

The smoother's spectrum gives a prior for it. A long table also shows it: within a small box, one
row's residual outcome then goes with another row's residual treatment. Their mean product is a
second-order influence function (Robins, Li, Tchetgen and van der Vaart, 2008).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.weighting import Weighted
from coarseipw._nuisance.flexible.model import Flexible
from coarseipw._nuisance.flexible.selection import Unresolved
from coarseipw._partitions.partition import ratio
from coarseipw._partitions.sites import Boxes

_LEAST_ROWS = 5_000  # with fewer, the rows of a box are too far apart to tell
_ROWS_PER_BOX, _PAIRS = 12, 2_000
_UNSEEN = 0.1  # of the expected bias: where rows are sparse, it is finer than the boxes too


@dataclass(frozen=True)
class Neighbourhoods:
    model: Flexible
    boxes: Boxes
    likeness: float  # the correlation, within a box, of what the kernel leaves out

    @classmethod
    def of(cls, model: Flexible, z: Floats) -> Neighbourhoods | None:
        """`z` is the sample's."""
        kernel = model.basis.kernel
        if kernel is None or len(z) < _LEAST_ROWS:
            return None
        points = kernel.points(z)
        boxes = Boxes.of(points, int(np.log2(len(z) / _ROWS_PER_BOX)))
        order = np.argsort(box := boxes(points), kind="stable")
        pairs = np.flatnonzero(np.diff(box[order]) == 0)[:: 1 + len(z) // _PAIRS]
        first, second = points[order[pairs]], points[order[pairs + 1]]
        likeness = kernel.left_out(first, second) / max(kernel.left_out(first, first), 1e-6)
        return cls(model, boxes, float(np.clip(likeness, 0.05, 1)))

    def sums(
        self, chunk: Weighted, z: Floats, fitted: Floats, gaps: Floats
    ) -> tuple[Floats, Floats]:
        """(parts, 8, boxes) for `measured`, and (k, 4, boxes) for `moved`.

        `gaps` is (k, n): each row's share of the target, less its final weight in the arm.
        """
        assert self.model.basis.kernel is not None
        rows, scores = chunk.rows, chunk.target.scores
        box, k, found = self.boxes(self.model.basis.kernel.points(z)), fitted.shape[1], []
        inside, own = rows.arm < k, rows.own(fitted)
        outcome, slope = rows.observed * (rows.y - own), rows.observed * self.model.scale.slope(own)
        for part in self.model.unresolved:
            score = ratio(scores[:, part.arm], scores[:, :k].sum(axis=1))
            choice = inside * ((rows.arm == part.arm) - score)
            products = outcome * choice, outcome**2, choice**2
            terms = inside, outcome, choice, *products, slope, inside * score * (1 - score)
            found.append([np.bincount(box, term, len(self.boxes)) for term in terms])
        by_arm = [
            [np.bincount(box, term, len(self.boxes)) for term in terms]
            for seen, gap in zip(map(rows.seen, range(k)), gaps, strict=True)
            for terms in [(seen, seen * outcome, seen * outcome**2, gap)]
        ]
        return np.array(found), np.array(by_arm)

    def moved(self, sums: Floats) -> float:
        """How far an arm's mean moves if each box is weighted to its own share, beyond chance.

        This sees what extreme or merged scores leave, which `measured` gives little weight.
        """
        rows, outcome, squares, gap = sums
        weight = ratio(gap, rows)
        move, noise = float(weight @ outcome), float(weight**2 @ squares)
        return move * max(1 - 2 * noise / (move**2 + 1e-300), 0.0)

    def measured(self, sums: Floats) -> tuple[float, float]:
        """One part's bias, in the linear predictor, and the variance of that."""
        rows, outcome, choice, own, outcome_squares, choice_squares, slope, information = sums
        per_row = ratio(np.ones(len(rows)), rows)
        others = per_row**2 * (1 - per_row)
        expected = self.likeness * float((slope * information * per_row) @ (1 - per_row))
        if expected == 0:
            return 0.0, np.inf
        variance = float((outcome_squares * choice_squares) @ others) / expected**2
        return float((outcome * choice - own) @ per_row) / expected, variance


def combined(part: Unresolved, measured: float, variance: float) -> tuple[float, float]:
    """The posterior mean and variance of the bias. A plain surprise widens the prior."""
    prior = max(part.spread**2, (measured - part.bias) ** 2 - 4 * variance)
    trust = prior / (prior + variance + 1e-300)
    # The measure rests on the kernel's shape, so it may itself be off by half.
    left = prior * (1 - trust) + trust**2 * ((measured / 2) ** 2 + (_UNSEEN * part.spread) ** 2)
    return (1 - trust) * part.bias + trust * (measured + _UNSEEN * part.bias), left
