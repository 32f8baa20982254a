"""The third pass: a bounded random sample that keeps rare arms, with a witness to each oddity.

A witness is one row for each level, for each column's gaps, and for its least and greatest value.
With them, the checks and the encoding of the in-memory path meet all that the table holds.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._distributed.study.schema import Schema
from coarseipw._distributed.study.usable import Usable
from coarseipw._hashing import uniform
from coarseipw._tables.column import Column
from coarseipw._tables.pieces.column_types import ColumnType
from coarseipw._tables.pieces.piece import Piece
from coarseipw._tables.table import Table


@dataclass(frozen=True)
class Sample:
    """In the order of the keys."""

    values: dict[str, Floats]
    key: Ints
    unit: Ints  # the key of the row's cluster, or else its own
    is_drawn: Bools  # the others are only witnesses
    place: Ints  # (n, 2) the piece and the position in it

    def take(self, rows: Ints) -> Sample:
        values = {name: column[rows] for name, column in self.values.items()}
        return Sample(
            values, self.key[rows], self.unit[rows], self.is_drawn[rows], self.place[rows]
        )


@dataclass(frozen=True)
class Sampler:
    schema: Schema
    strata: Floats  # the treatment's values, ascending
    rates: Floats

    def draw(self, usable: Usable) -> Sample:
        values = {name: column.values for name, column in usable.columns.items()}
        rates = self.rates[np.searchsorted(self.strata, values[self.schema.treatment])]
        place = np.column_stack([np.full(len(rates), usable.number), usable.rows])
        unit = usable.key if usable.cluster is None else usable.cluster
        return self._thinned(Sample(values, usable.key, unit, uniform(usable.key) < rates, place))

    def merge(self, first: Sample, second: Sample) -> Sample:
        values = {n: np.concatenate([v, second.values[n]]) for n, v in first.values.items()}
        names = ("key", "unit", "is_drawn", "place")
        others = (np.concatenate([getattr(first, n), getattr(second, n)]) for n in names)
        return self._thinned(Sample(values, *others))

    def drawn_or_witness(self, sample: Sample, names: Iterable[str]) -> Ints:
        """Of the rows that could be a witness, the one with the lowest key is."""
        order, kept = np.argsort(sample.key), sample.is_drawn.copy()
        for name in names:
            by_level = name in self.schema.categories
            kept[order[_witnesses(sample.values[name][order], by_level)]] = True
        if len(self.schema.scores) > 1:
            totals = np.sum([sample.values[name][order] for name in self.schema.scores], axis=0)
            kept[order[_witnesses(totals, False)]] = True
        return order[kept[order]]

    def _thinned(self, sample: Sample) -> Sample:
        return sample.take(self.drawn_or_witness(sample, sample.values))


def _witnesses(values: Floats, by_level: bool) -> Ints:
    if by_level:
        return np.unique(values, return_index=True)[1]
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    # One value between the ends shows that the column is not binary.
    kinds = (values == low, values == high, (values > low) & (values < high), np.isnan(values))
    return np.array([kind.argmax() for kind in kinds if kind.any()])


def sample_table(sample: Sample, schema: Schema, pieces: Sequence[Piece]) -> Table:
    names = list(schema.types)

    def locate(row: int) -> str:
        piece, position = sample.place[row]
        return pieces[piece].locate(int(position))

    def load(position: int) -> Column:
        return _sample_column(schema.types[names[position]], sample.values[names[position]])

    return Table(names, len(sample.key), load, locate)


def _sample_column(kind: ColumnType, values: Floats) -> Column:
    column = replace(kind.blank, values=values)
    if kind.is_hashed:
        return replace(column.as_category(), codes=(), problem=column.problem)
    return column.without_unused_levels()
