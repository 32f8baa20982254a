"""How a method weights the rows, and the totals that say whether the weights can be used."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, only_where
from coarseipw._engine.dataset import Dataset
from coarseipw._engine.totals import Span
from coarseipw._inference.estimands import OVERLAP, Estimand, Target
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.cross_fitting import Fitted
from coarseipw._partitions.partition import CellSums, Partition, row_weights
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study

if TYPE_CHECKING:
    from coarseipw._guarantee.gathered import Gathered
    from coarseipw._guarantee.worst_bias import Cost

_LEAST_SCORE = 1e-90


class Part(NamedTuple):
    """One arm in one population, on one chunk. Their order is that of the means."""

    arm: int
    target: Floats  # mass in the target population
    weight: Floats  # zero unless the row is seen in both


@dataclass(frozen=True)
class Weighted:
    """One chunk. Only the sample's rows have their covariates."""

    rows: Rows
    target: Target
    partitions: tuple[Partition, ...]  # one for each arm, with one null set
    by_arm: tuple[Floats, ...]  # the weight that each row would have in each arm

    @property
    def null(self) -> Floats:
        return self.partitions[0].null

    @property
    def n_classes(self) -> int:
        return int(self.target.scores.shape[1])

    @cached_property
    def target_mass(self) -> Floats:
        return self.target.mass * (1 - self.null)

    @cached_property
    def realised(self) -> Floats:
        """Each row's weight in its own arm, times its survey weight."""
        own = (only_where(self.rows.seen(arm), each) for arm, each in enumerate(self.by_arm))
        return sum(own) * self.rows.mass

    @property
    def outside(self) -> Floats:
        """The mass of the rows of `target=`, which the tables show beside the arms."""
        return self.rows.mass * (self.rows.arm == len(self.by_arm))

    def part(self, index: int) -> Part:
        population, arm = divmod(index, len(self.by_arm))
        member = self.rows.members(population)
        weight = only_where(member & (self.rows.arm == arm), self.realised)
        return Part(arm, self.target_mass * member, weight)

    def unbounded(self, arm: int) -> Bools:
        """The rows whose weight is infinite."""
        own, weights = self.target.arms[arm], self.by_arm[arm]
        suspect = self.rows.seen(arm) & (own.score < _LEAST_SCORE * own.tilt) & (self.null < 1)
        return suspect & ((weights == 0) | (weights > 1 / _LEAST_SCORE))


class PartTotals(NamedTuple):
    target: float
    weight: float
    squared_weight: float
    rows: int  # that have a weight; the spans are over these
    weights: Span
    outcomes: Span
    units: Span
    nonzero: int  # outcomes
    unbounded: int
    mass: float  # of the arm

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size."""
        return self.weight**2 / self.squared_weight

    @property
    def largest_share(self) -> float:
        return float(self.weights.high / self.weight)


@dataclass(frozen=True)
class Weighting:
    study: Study
    scores: Fitted  # before any clipping or merging
    estimand: Estimand
    chunks: Dataset[Weighted]
    cells: tuple[CellSums, ...]  # each arm's, over the table
    tuning: dict[str, Any] = field(default_factory=dict)  # every threshold, given or chosen
    notices: tuple[Notice, ...] = ()
    narrowed: str = ""  # how the population differs from the one asked for
    thresholds: tuple[float, ...] = ()  # by arm: the score under which the method sees an outlier
    clipped: Dataset[Bools] | None = None  # (n, k) scores that no longer follow their model
    set_aside: int = 0  # null rows that served to build the partition
    adjusts: bool = True  # whether the covariates play any part
    by_nearness: bool = False  # whether cells are neighbourhoods
    by_transport: bool = False  # and if so, whether they keep every weight under a cap
    cells_vary: bool = True  # whether their scores count as drawn with the rows that fall in them
    undoes_leverage: bool = False  # in the variance, even of independent rows
    plans: tuple[Gathered, list[Cost]] | None = None  # if the guarantee chose the weights

    @classmethod
    def of(
        cls,
        study: Study,
        scores: Fitted,
        targets: Dataset[Target],
        partitions: Dataset[tuple[Partition, ...]],
        cells: Sequence[CellSums] | None = None,
        weigh: Callable[..., Floats] | None = None,
        **about: Any,
    ) -> Weighting:
        """`weigh(rows, partition, arm, cells)` takes the place of the usual weights."""
        if cells is None:
            has_cells = any(partition.n_cells for partition in partitions.sample)
            sums = targets.map(_cell_sums, partitions)
            cells = targets.sum(_cell_sums, partitions) if has_cells else sums.sample
        chunks = study.bare_rows.map(partial(_weighted, weigh, cells), targets, partitions)
        return cls(study, scores, targets.sample.estimand, chunks, tuple(cells), **about)

    def narrowed_to(self, words: str, notice: Notice) -> Weighting:
        changed = replace(self, narrowed=words, notices=(*self.notices, notice))
        vars(changed)["_totals"] = self._totals  # they cost a pass
        return changed

    @property
    def narrows(self) -> bool:
        """Whether the population is not the one asked for."""
        return bool(self.narrowed) or self.estimand == OVERLAP

    @property
    def sample(self) -> Weighted:
        return self.chunks.sample

    @property
    def population(self) -> str:
        return self.estimand.population + self.narrowed

    @property
    def n_means(self) -> int:
        return len(self.study.populations) * self.study.n_arms

    @property
    def totals(self) -> list[PartTotals]:
        """For each arm among everyone, then in each subgroup."""
        return self._totals[0]

    @property
    def n_null(self) -> int:
        return self._totals[1] - self.set_aside

    def named_totals(self) -> Iterator[tuple[str, str | None, PartTotals]]:
        """Each with its arm's level and its subgroup's."""
        for index, totals in enumerate(self.totals):
            population, arm = divmod(index, self.study.n_arms)
            yield self.study.levels[arm], self.study.populations[population], totals

    @cached_property
    def _totals(self) -> tuple[list[PartTotals], int]:
        return self.chunks.sum(partial(_totals, self.n_means))


def _cell_sums(target: Target, partitions: tuple[Partition, ...]) -> list[CellSums]:
    return list(map(CellSums.of, partitions, target.arms))


def _weighted(
    weigh: Callable[..., Floats] | None,
    cells: Sequence[CellSums],
    rows: Rows,
    target: Target,
    partitions: tuple[Partition, ...],
) -> Weighted:
    weights = row_weights if weigh is None else partial(weigh, rows)
    return Weighted(rows, target, partitions, tuple(map(weights, partitions, target.arms, cells)))


def _totals(n_means: int, chunk: Weighted) -> tuple[list[PartTotals], int]:
    rows, totals = chunk.rows, []
    for arm, target, weight in map(chunk.part, range(n_means)):
        unbounded = chunk.unbounded(arm)
        used = np.flatnonzero((weight != 0) & ~unbounded)  # whose squares would overflow
        own = weight[used]
        sums = float(target.sum()), float(own.sum()), float(own @ own), len(used)
        spans = Span.of(own), Span.of(rows.y[used]), Span.of(rows.unit[used])
        counted = rows.y if rows.happened is None else rows.happened
        nonzero, mass = int(np.count_nonzero(counted[used])), float(rows.mass @ (rows.arm == arm))
        totals.append(PartTotals(*sums, *spans, nonzero, int(unbounded.sum()), mass))
    return totals, int(((chunk.null >= 1) & (rows.arm < len(chunk.by_arm))).sum())


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    largest = weights.max()
    return float((weights / largest).sum() ** 2 / ((weights / largest) ** 2).sum())
