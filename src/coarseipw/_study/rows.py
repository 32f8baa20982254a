"""Some of a study's rows, as numbers. Every step of the analysis works on such a chunk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints, rows_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Rows:
    """n rows. A field is None if the study has no such column.

    A whole table's covariates may be stored sparse. Any slice of it has arrays.
    """

    position: Ints  # in the input. A row with a count is here that many times.
    arm: Ints  # positions in the study's levels; one past them for a row of `target=`
    y: Floats  # 0 where there is no outcome
    observed: Bools  # whether the row is to be weighted; in a study without outcomes all are
    mass: Floats  # the survey weight, with mean 1; in a sample, over the chance of being drawn
    x: Floats  # (n, d) the score's covariates, then those that only the outcome model has
    # The user's columns behind them, with NaN for gaps. One that `x` has is just its position.
    sources: tuple[Floats | int, ...] = ()
    outcome_parts: tuple[Floats, ...] = ()  # of a time to an event: entry, exit and status
    happened: Bools | None = None  # whether it did by the horizon, which `y` no longer says
    cluster: Ints | None = None  # keys
    stratum: Ints | None = None
    group: Ints | None = None  # positions in the levels of `by=`
    scores: Floats | None = None  # (n, k) the user's, in [0, 1]; rows sum to 1
    predictions: Floats | None = None  # (n, k) the user's
    folds: Ints | None = None  # the user's
    level_set: Ints | None = None  # of the balancing score
    imputation: Ints | None = None  # which of the stacked tables
    shares: csr_array | None = None  # (n, cells) the user's partition; the rest of 1 is null
    # These are set when the rows are arranged.
    key: Ints | None = None  # distinct, as if drawn at random, and decided by the content
    cluster_size: Ints | None = None  # in the whole table
    inclusion: Floats | None = None  # in a long table's sample, the chance of being drawn

    def __len__(self) -> int:
        return len(self.arm)

    def __sizeof__(self) -> int:
        """Dask asks, to know when to move data to disk."""
        arrays = (*vars(self).values(), *self.sources, *self.outcome_parts)
        return sum(getattr(own, "nbytes", 0) for own in arrays)

    def variable(self, position: int) -> Floats:
        source = self.sources[position]
        return self.x[:, source] if isinstance(source, int) else source

    @property
    def variables(self) -> tuple[Floats, ...]:
        return tuple(map(self.variable, range(len(self.sources))))

    def seen(self, arm: int) -> Bools:
        """The rows that are in the arm and have an outcome."""
        return self.observed & (self.arm == arm)

    def own(self, by_arm: Floats) -> Floats:
        """From (n, k) values, each row's value in its own arm."""
        return by_arm[np.arange(len(self)), np.minimum(self.arm, by_arm.shape[1] - 1)]

    def members(self, population: int) -> Bools:
        """Population 0 is everyone; the subgroups follow."""
        if self.group is None or not population:
            return np.ones(len(self), dtype=bool)
        return self.group == population - 1

    @property
    def survey_weight(self) -> Floats:
        return self.mass if self.inclusion is None else self.mass * self.inclusion

    @property
    def stands_for(self) -> Floats:
        """How many of the table's rows; 1 unless this is a long table's sample."""
        return np.ones(len(self)) if self.inclusion is None else 1 / self.inclusion

    @property
    def unit(self) -> Ints:
        """The key of the row's cluster, or else its own."""
        assert self.key is not None
        return self.key if self.cluster is None else self.cluster

    def without_covariates(self) -> Rows:
        return replace(self, x=np.zeros((len(self), 0)), sources=())

    def take(self, rows: Ints | slice) -> Rows:
        return Rows(**{f.name: _taken(getattr(self, f.name), rows) for f in fields(self)})

    @classmethod
    def joined(cls, parts: Sequence[Rows]) -> Rows:
        if len(parts) == 1:
            return parts[0]
        return cls(**{f.name: _joined([getattr(p, f.name) for p in parts]) for f in fields(cls)})


def _taken(values: Any, rows: Ints | slice) -> Any:
    if isinstance(values, tuple):
        return tuple(_taken(column, rows) for column in values)
    if isinstance(values, np.ndarray) and not isinstance(rows, slice):
        return rows_of(values, rows)
    return values if isinstance(values, int | None) else values[rows]


def _joined(parts: Sequence[Any]) -> Any:
    if isinstance(parts[0], int | None):
        return parts[0]
    if isinstance(parts[0], tuple):
        return tuple(map(_joined, zip(*parts, strict=True)))
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    from scipy.sparse import vstack

    return vstack(parts, format="csr")
