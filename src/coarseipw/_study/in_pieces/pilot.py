"""A bounded part of the table on which its coding is learned, and the counts of the whole.

Beside random rows, the pilot has a witness to each level, to each column's gaps, and to its least
and greatest value. With them, the checks of a table in memory meet all that this one holds.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._errors import InputError
from coarseipw._hashing import content_keys, mixed, uniform
from coarseipw._study.arrange import copy_numbers
from coarseipw._study.in_pieces.schema import Schema
from coarseipw._study.usable import Tally, Usable
from coarseipw._tables.table import Table
from coarseipw._wording import quoted

_ROWS_OF_EACH_ARM = 200  # in each subgroup, so that a rare arm is not judged by one row
_MOST_LEVELS = 500_000


@dataclass(frozen=True)
class Pilot:
    """Adding two gives the pilot of both their pieces."""

    schema: Schema
    values: dict[str, Floats]
    position: Ints
    key: Ints
    is_drawn: Bools  # the others are only witnesses
    is_used: Bools

    def __add__(self, other: Pilot) -> Pilot:
        values = {n: np.concatenate([v, other.values[n]]) for n, v in self.values.items()}
        names = ("position", "key", "is_drawn", "is_used")
        others = (np.concatenate([getattr(self, n), getattr(other, n)]) for n in names)
        return Pilot(self.schema, values, *others).thinned()

    def thinned(self) -> Pilot:
        """Of the rows that could be a witness, the one with the lowest key is."""
        schema, order, kept = self.schema, np.argsort(self.key), self.is_drawn.copy()
        names = [*schema.by_role["treatment"], *schema.by_role.get("by", ())]
        cells = content_keys([self.is_used * 1.0, *map(self.values.__getitem__, names)], len(kept))
        kept[order[copy_numbers(cells[order]) < _ROWS_OF_EACH_ARM]] = True
        order = order[self.is_used[order]]
        for name, values in self.values.items():
            kept[order[_witnesses(name, values[order], name in schema.categories)]] = True
        if len(scores := schema.by_role.get("propensity", ())) > 1:
            totals = np.sum([self.values[name][order] for name in scores], axis=0)
            kept[order[_witnesses("", totals, False)]] = True
        columns = {name: column[kept] for name, column in self.values.items()}
        flags = self.is_drawn[kept], self.is_used[kept]
        return Pilot(schema, columns, self.position[kept], self.key[kept], *flags)

    def table(self, locate: Callable[[int], str]) -> Table:
        """`locate` takes a position in the whole table."""
        names = list(self.values)
        return Table(
            names,
            len(self.key),
            lambda j: self.schema.column(names[j], self.values[names[j]]),
            lambda row: locate(int(self.position[row])),
        )


class Census(NamedTuple):
    pilot: Pilot
    tally: Tally
    gaps: Counter[str]
    at_ends: Counter[tuple[str, float]]  # complete for each column's least and greatest value
    fingerprints: Counter[tuple[int, int]]  # of each piece that has rows in use: start, content


def census_of(
    schema: Schema, rate: float, start: int, table: Table, keys: Ints, usable: Usable
) -> Census:
    values = {name: table.column(name).values for name in table.names}
    gaps: Counter[str] = Counter()
    at_ends: Counter[tuple[str, float]] = Counter()
    for name, column in values.items():
        used = column[usable.rows]
        gaps[name] = int(np.isnan(used).sum())
        for end in (np.nanmin(used), np.nanmax(used)) if gaps[name] < len(used) else ():
            at_ends[name, float(end)] = int((used == end).sum())
    position, copy = start + np.arange(table.n_rows), copy_numbers(keys)
    # Equal rows must not all be drawn together.
    key = mixed(keys, np.where(copy > 0, position, 0))
    is_used = np.bincount(usable.rows, minlength=table.n_rows) > 0
    pilot = Pilot(schema, values, position, key, uniform(key) < rate, is_used).thinned()
    fingerprints = Counter({(start, int(keys.sum())): len(usable.rows)})
    return Census(pilot, usable.tally, gaps, at_ends, +fingerprints)


def _witnesses(name: str, values: Floats, by_level: bool) -> Ints:
    if by_level or not len(values):
        first = np.unique(values, return_index=True)[1]
        if len(first) > _MOST_LEVELS:
            raise InputError(
                f"{quoted(name)} is used as labels, and has over {_MOST_LEVELS:,} different ones. "
                "Check that it is the right column, or group its values."
            )
        return first
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    # One value between the ends shows that the column is not binary.
    kinds = (values == low, values == high, (values > low) & (values < high), np.isnan(values))
    return np.array([kind.argmax() for kind in kinds if kind.any()])
