"""Weighted Kaplan–Meier, Aalen–Johansen and Cox estimates, with each row's influence on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.means import Means, Slope
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._nuisance.cross_fitting import Coefficients
from coarseipw._study.follow_up import CENSORED, FollowUp
from coarseipw._study.rows import Rows
from coarseipw._survival.course import combined
from coarseipw._survival.cox import log_hazard_ratios
from coarseipw._survival.grid import Grid
from coarseipw._survival.product_limit import sums_of_steps
from coarseipw._survival.tally import Slopes, Stay, Tally

_MOST_TIMES = 10_000  # in a long table; of more, neighbours are taken as tied

# What one estimate is made of: for each arm that it uses, that arm's place among the means, and
# the estimate's derivatives by its tally.
Terms = list[tuple[int, Slopes]]


@dataclass(frozen=True)
class KaplanMeier:
    weighting: Weighting
    grid: Grid
    score_fit: Dataset[Coefficients] | None
    is_area: bool  # whether the arms are compared by the restricted mean

    @cached_property
    def times(self) -> Floats:
        rows = self.weighting.study.bare_rows
        times = rows.map(_event_times).merge(_united)
        if not rows.is_whole and len(times) > _MOST_TIMES:
            drawn = _event_times(rows.sample)
            times = np.append(drawn[:: len(drawn) // _MOST_TIMES + 1], times[-1])
        return np.union1d(times, self.grid.times)

    @cached_property
    def stays(self) -> Dataset[Stay]:
        return self.weighting.study.bare_rows.map(partial(_stay, self.times)).cache()

    @cached_property
    def tallies(self) -> list[Tally]:
        work = partial(_tallies, self.weighting.n_means, len(self.times))
        return self.weighting.chunks.sum(work, self.stays)

    @cached_property
    def means(self) -> Means:
        grid, parts = self.grid, range(self.weighting.n_means)
        if not self.is_area:
            return self._sums([(part, self.times <= grid.horizon) for part in parts])
        lost = -np.maximum(grid.horizon - self.times, 0)
        return self._sums([(part, lost) for part in parts], grid.horizon - grid.origin)

    def curves(self) -> Means:
        arms = range(self.weighting.study.n_arms)
        return self._sums([(arm, self.times <= time) for time in self.grid.times for arm in arms])

    def hazard_ratios(
        self, periods: Sequence[tuple[float, float]], populations: int
    ) -> Means | None:
        k = self.weighting.study.n_arms
        values: list[float] = []
        terms: list[Terms] = []
        for start, end in periods:
            during = 1.0 * ((start < self.times) & (self.times <= end))
            for first in range(0, populations * k, k):
                if (fit := log_hazard_ratios(self.tallies[first : first + k], during)) is None:
                    return None
                values += fit[0].tolist()
                terms += [
                    [(first + arm, own.row(ratio)) for arm, own in enumerate(fit[1])]
                    for ratio in range(k)
                ]
        return self._means(np.array(values), terms)

    def _sums(self, wanted: Sequence[tuple[int, Floats]], start: float = 0.0) -> Means:
        sums = [sums_of_steps(self.tallies[part], worth[None]) for part, worth in wanted]
        terms = [[(part, own[1])] for (part, _), own in zip(wanted, sums, strict=True)]
        return self._means(start + np.concatenate([own[0] for own in sums]), terms)

    def _means(self, values: Floats, terms: list[Terms]) -> Means:
        totals = [own.weight for own in self.weighting.totals]
        slopes: Dataset[Any] = self.weighting.chunks.map(
            partial(partial, _slope, terms, totals), self.stays
        )
        m = len(values)
        return Means(values, slopes, np.zeros((m, m)), np.zeros(m), self.score_fit)


def _event_times(rows: Rows) -> Floats:
    own = FollowUp.of(rows)
    return np.unique(own.exit[own.status != CENSORED])


def _united(first: Floats, second: Floats) -> Floats:
    """Complete while they are few. After that, just enough to show so, with the last."""
    return np.union1d(first, second)[-_MOST_TIMES - 1 :]


def _stay(times: Floats, rows: Rows) -> Stay:
    return Stay.of(FollowUp.of(rows), times)


def _tallies(n_means: int, size: int, chunk: Weighted, stay: Stay) -> list[Tally]:
    return [Tally.of(stay, chunk.part(index).weight, size) for index in range(n_means)]


def _slope(
    terms: list[Terms], totals: list[float], chunk: Weighted, stay: Stay, index: int
) -> Slope:
    def of_arm(part: int, slopes: Slopes) -> Slope:
        arm, target, weight = chunk.part(part)
        by_weight = slopes.by_weight(stay)[0]
        return Slope((arm,), weight, totals[part], by_weight, target, np.zeros(len(weight)))

    return combined([of_arm(*term) for term in terms[index]])
