"""The moments of the two estimators that a matrix of shares defines, at given scores.

Both take one position per point (see `_cells`), and agree on a partition given by labels.
"""

import numpy as np
from scipy import sparse

from coarseipw._arrays import Floats
from coarseipw.theory._cells import Cells
from coarseipw.theory._kept_rows import KeptRows, mean_inverse_count
from coarseipw.theory._worst_cells import worst_case


class DrawnCells:
    """Each row draws one cell, or the null set, with probability equal to its shares."""

    def __init__(self, points: Cells, shares: sparse.csr_array, effect: float, n: int) -> None:
        self.points, self.shares, self.effect, self.n = points, shares, effect, n
        self.cells = points.merged(shares)
        self._slack_shares = sparse.csr_array(shares.T * points.slack)

    def cell_position(self, position: Floats) -> Floats:
        slack = self.cells.slack
        return (self._slack_shares @ position / np.where(slack > 0, slack, np.inf)).clip(0, 1)

    def bias_and_variance(self, position: Floats) -> tuple[float, float]:
        kept = float(self.cells.mass.sum())
        moments = self.cells.moments(self.cell_position(position))
        first, second = (float(part.sum()) / kept for part in moments)
        return first - self.effect, mean_inverse_count(kept, self.n) * max(second - first**2, 0)

    def mse(self, position: Floats) -> float:
        bias, variance = self.bias_and_variance(position)
        return bias**2 + variance

    def mse_ceiling(self) -> float:
        """An upper bound over all positions: cells that share a point may move independently."""
        return worst_case(self.cells, self.effect, self.n).mse


class AveragedCells(DrawnCells):
    """Each row takes its mean weight over the cells, and the sum is divided by the total share."""

    def __init__(self, points: Cells, shares: sparse.csr_array, effect: float, n: int) -> None:
        super().__init__(points, shares, effect, n)
        share = shares.sum(axis=1)
        kept = share > 0
        self._share, self._kept_shares = share[kept], shares[kept]
        self._unit = Cells(*(np.array(points.take(kept)) / points.mass[kept]))
        self._rows = KeptRows(points.mass[kept], self._share, n)

    def bias_and_variance(self, position: Floats) -> tuple[float, float]:
        weights = self._row_weights(self.cell_position(position))
        bias = self._rows.mean(self._term_moments(*weights, self.effect)[0])
        variance = self._rows.mean_square(*self._term_moments(*weights, self.effect + bias))
        return bias, max(variance, 0)

    def mse_ceiling(self) -> float:
        treated, control = zip(self._row_weights(0.0), self._row_weights(1.0), strict=True)
        # A term's moments are convex in its two weights, so the corners bound them.
        corners = np.array(
            [self._term_moments(one, zero, self.effect) for one in treated for zero in control]
        )
        low, high = corners.min(axis=0), corners.max(axis=0)
        ceiling = self._rows.largest_mean_square(low[0], high[0], high[1])
        if np.allclose(self._share, 1, rtol=0, atol=1e-12):
            # The averaged estimator is then the drawn one's conditional mean, so it does no worse.
            return min(ceiling, super().mse_ceiling())
        return ceiling

    def _row_weights(self, cell_position: Floats | float) -> tuple[Floats, Floats]:
        """Each point's weights per unit of its non-null share."""
        treated, control = self.cells.weights(cell_position)
        return self._kept_shares @ treated / self._share, self._kept_shares @ control / self._share

    def _term_moments(
        self, treated_weight: Floats, control_weight: Floats, centre: float
    ) -> tuple[Floats, Floats]:
        """Each point's mean and mean square of share · (term - centre)."""
        first, second = self._unit.moments_at(treated_weight, control_weight)
        square = second - 2 * centre * first + centre**2
        return self._share * (first - centre), self._share**2 * square
