"""The guarantee for given weights: their means, their noise, and their worst bias.

Given the covariates and the treatments, a normalised weighted mean of outcomes is biased by at most
the constant times the cost of moving the target's rows onto the weights. No score enters that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._guarantee.gathered import Gathered
from coarseipw._guarantee.worst_bias import EXACT_SITES, Cost, worst_bias
from coarseipw._inference.means import Means, Slope
from coarseipw._inference.weighting import Weighted, Weighting


@dataclass(frozen=True)
class Guarantee:
    plain: Means  # at a constant of zero
    costs: Sequence[Cost]
    unseen: Floats  # (m,) what the rows' distance from the arm may add to the variance

    @classmethod
    def of(
        cls,
        weighting: Weighting,
        gathered: Gathered,
        in_population: bool,
        costs: Sequence[Cost] | None = None,
        exact_sites: int = EXACT_SITES,
    ) -> Guarantee:
        """`costs` are those of the weights, if known."""
        rows, k, m = gathered.rows, weighting.study.n_arms, weighting.n_means
        columns = map(weighting.chunks.map, map(attrgetter, ("target.mass", "realised")))
        target, realised = map(gathered.column, columns)
        near = np.column_stack([own.mean[gathered.site] for own in gathered.local])
        found, (values, centres, totals, unseen, *powers) = [], np.empty((6, m))
        for index in range(m):
            member, arm = rows.members(index // k), index % k
            wanted, weight = target * member, realised * (member & (rows.arm == arm))
            totals[index] = wanted.sum()
            wanted, weight = wanted / totals[index], weight / weight.sum()
            values[index], centres[index] = weight @ rows.y, wanted @ near[:, arm]
            # The effects may vary by this much more than the neighbours' outcomes show.
            unseen[index] = 2 * gathered.by_site(wanted**2) @ gathered.local[arm].distance ** 2
            powers[0][index], powers[1][index] = (weight**2).sum(), (weight**4).sum()
            gap = gathered.by_site(weight - wanted)
            found.append(costs[index] if costs else worst_bias(gathered.sites, gap, exact_sites))
        table = gathered.scattered(np.column_stack([near, gathered.residual]))
        weights = [own.weight for own in weighting.totals]
        slopes: Dataset[Any] = weighting.chunks.map(
            partial(partial, _slope, centres, totals, weights), table
        )
        plain = Means(values, slopes, np.zeros((m, m)), np.zeros(m), weight_powers=np.array(powers))
        return cls(plain, found, unseen * in_population)

    def slack(self, first: int) -> float:
        """The most, as a share, by which the plans from `first` on overstate the worst bias."""
        at_most, at_least = np.array(self.costs[first:]).sum(axis=0)
        return float(1 - at_least / at_most) if at_most else 0.0

    def centred_on(self, values: Floats) -> Guarantee:
        """Nothing guarantees an outcome model, so how far it moves a mean joins the bound."""
        moved = np.abs(values - self.plain.values)
        return replace(self, plain=replace(self.plain, values=values, bound=moved))

    def at(self, constant: float) -> Means:
        bound = self.plain.bound + constant * np.array([cost.at_most for cost in self.costs])
        return replace(self.plain, bound=bound, allowance=np.diag(constant**2 * self.unseen))


def _slope(
    centres: Floats,
    totals: Floats,
    weights: Sequence[float],
    chunk: Weighted,
    table: Floats,
    index: int,
) -> Slope:
    (arm, _, weight), k = chunk.part(index), len(chunk.by_arm)
    target = chunk.target.mass * chunk.rows.members(index // k)
    by_target = (table[:, arm] - centres[index]) / totals[index]
    return Slope((arm,), weight, weights[index], table[:, k] / weights[index], target, by_target)
