"""The last pass: moments of each row's or cluster's influence, and the balance table's sums."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import getitem
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._diagnostics.balance import BalanceSums
from coarseipw._distributed.analysis.balance import balance_sums
from coarseipw._distributed.analysis.outcomes import Modelled
from coarseipw._distributed.analysis.through_fits import Slopes, influence_through_fits
from coarseipw._distributed.engine.exchange import Keyed, on_totals
from coarseipw._distributed.engine.scan import Scan, added
from coarseipw._distributed.engine.tasks import merged, task
from coarseipw._inference.contrasts import degrees_of_freedom
from coarseipw._inference.means import Mean, scale_for_share


class Moments(NamedTuple):
    """Sums over independent units, for k means and the q quantities made of them."""

    units: int
    weighted_units: Ints  # (k,)
    products: Floats  # (k, k)
    squares: Floats  # (q,)
    fourths: Floats  # (q,)

    @property
    def freedom(self) -> Floats:
        scatters = np.maximum(self.fourths - self.squares**2 / self.units, 0)
        return np.array(
            [
                degrees_of_freedom(self.units, total, scatter) if total else np.inf
                for total, scatter in zip(self.squares, scatters, strict=True)
            ]
        )


@dataclass(frozen=True)
class Influence:
    means: Sequence[Mean]
    slopes: Sequence[Slopes] | None  # where the error allows for the fit
    weights: Floats  # (k,) each arm's total
    jacobian: Floats  # (q, k) scaled so that fourth powers stay in range
    small_sample: bool
    centre: Floats  # of the covariates

    def summed(self, scan: Scan, clustered_rows: int) -> tuple[Moments, BalanceSums]:
        """`clustered_rows` is 0 if the rows are independent."""
        if not clustered_rows:
            moments, balance = scan.sum(self._of_rows)
            return moments, balance
        found = scan.each(self._of_clusters)
        clusters, sums = ([task(getitem, part, i) for part in found] for i in range(2))
        parts = (on_totals(self._moments, clusters, clustered_rows), sums)
        moments, balance = scan.runner.results([merged(added, own) for own in parts])
        return moments, balance

    def _of_rows(self, modelled: Modelled) -> list[Moments | BalanceSums]:
        return [self._moments(self._by_row(modelled)), self._balance(modelled)]

    def _of_clusters(self, modelled: Modelled) -> tuple[Keyed, BalanceSums]:
        unit = modelled.piece.scored.rows.unit
        return Keyed.summing(unit, self._by_row(modelled)), self._balance(modelled)

    def _balance(self, modelled: Modelled) -> BalanceSums:
        return balance_sums(modelled, np.array([mean.divisor for mean in self.means]), self.centre)

    def _by_row(self, modelled: Modelled) -> Floats:
        """(n, 2k) the influence on each mean, and then the weight in it."""
        rows, columns = modelled.piece.scored.rows, []
        predicted = modelled.fitted if modelled.held_out is None else modelled.held_out
        residual = rows.y - predicted[np.arange(len(rows.y)), rows.arm]
        for arm, mean in enumerate(self.means):
            influence = mean.influence(replace(modelled.terms(arm), residual=residual))
            if modelled.added is not None:
                influence += modelled.added[:, arm] * residual
            if self.slopes is not None:
                influence += influence_through_fits(self.slopes[arm], modelled, arm)
            columns.append(influence)
        return np.column_stack([*columns, *modelled.piece.weight])

    def _moments(self, by_unit: Floats) -> Moments:
        influence, weight = np.hsplit(by_unit, 2)
        if self.small_sample:
            influence = influence * scale_for_share(weight / self.weights)
        squares = (influence @ self.jacobian.T) ** 2
        return Moments(
            len(by_unit),
            np.count_nonzero(weight, axis=0),
            influence.T @ influence,
            squares.sum(axis=0),
            (squares**2).sum(axis=0),
        )
