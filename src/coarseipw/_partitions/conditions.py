"""The user's columns cut into bins, and conditions on those bins in words."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._searching import count_below
from coarseipw._study.study import Variable
from coarseipw._tables.column import date_label

_MOST_BINS = 200
_MOST_NAMED = 4


def number(value: float) -> str:
    return f"{value + 0.0:,.12g}"


@dataclass(frozen=True)
class Axis:
    """A column to write conditions on. Its last bin holds the missing values, and meets none."""

    name: str
    values: Floats  # numbers, or positions in `labels`
    edges: Floats  # bin i ends at edge i, inclusive
    labels: tuple[str, ...] = ()  # a category's levels
    decimals: int = 0
    verb: str = "="
    written: Callable[[float], str] = number

    @property
    def size(self) -> int:
        return len(self.edges) + 2

    def bins(self, rows: Ints | slice) -> Ints:
        values = self.values[rows]
        return np.where(np.isnan(values), self.size - 1, count_below(self.edges, values))

    def best(self, gain: Floats, price: float) -> tuple[Bools, float]:
        """The bins whose summed `gain` is largest, less `price` for each limit to be stated."""
        chosen, gain = np.zeros(self.size, dtype=bool), gain[:-1]
        if self.labels:
            chosen[:-1] = gain > min(price, gain.max()) / 2
            return chosen, float(gain[chosen[:-1]].sum() - price)
        running, inner = np.concatenate([[0.0], gain.cumsum()]), np.full(len(gain) - 1, price)
        opening, closing = running[:-1] + np.append(0, inner), running[1:] - np.append(inner, 0)
        worth = closing - np.minimum.accumulate(opening)
        last = int(worth.argmax())
        chosen[int(opening[: last + 1].argmin()) : last + 1] = True
        return chosen, float(worth[last] - price * chosen[:-1].all())

    def words(self, chosen: Bools) -> str:
        inside = np.flatnonzero(chosen)
        if self.labels:
            outside = np.flatnonzero(~chosen[:-1])
            if 0 < len(outside) < len(inside) - 1 and not np.isnan(self.values).any():
                return f"{self.name} is not {self._either(outside)}"
            return f"{self.name} {self.verb} {self._either(inside)}"
        low = self.written(self.edges[inside[0] - 1]) if inside[0] else None
        high = self.written(self.edges[inside[-1]]) if inside[-1] < len(self.edges) else None
        if low and high:
            return f"{low} < {self.name} ≤ {high}"
        if low or high:
            return f"{self.name} > {low}" if low else f"{self.name} ≤ {high}"
        return f"{self.name} is known"

    def describe(self, rows: Ints, chosen: Bools) -> str:
        """How `rows` stand to a condition: the share that meets it, or their middle half."""
        values = self.values[rows]
        if self.labels or np.isnan(values).all():
            return f"{self.words(chosen)} in {chosen[self.bins(rows)].mean():.0%}"
        ends = np.nanquantile(values, [0.25, 0.75], method="nearest").round(self.decimals)
        return f"{self.name} {' to '.join(dict.fromkeys(map(self.written, ends)))}"

    def _either(self, positions: Ints) -> str:
        shown = [self.labels[i] for i in positions[:_MOST_NAMED]]
        more = len(positions) - len(shown)
        words = " or ".join(shown + [f"{more} more"] * (more > 0))
        return f"({words})" if len(positions) > 1 else words


def axes_of(variables: Sequence[Variable], sample: Ints) -> Iterator[Axis]:
    for variable in variables:
        name, values, missing = variable.name, variable.values, np.isnan(variable.values)
        if missing.any():
            yield Axis(name, missing * 1.0, np.array([0.5]), ("known", "missing"), verb="is")
        if variable.levels:
            yield Axis(name, values, np.arange(len(variable.levels) - 1) + 0.5, variable.levels)
            continue
        known = values[sample][np.isfinite(values[sample])]
        distinct, written = np.unique(known), date_label if variable.is_date else number
        if len(distinct) == 2 and np.isin(values[~missing], distinct).all():
            yield Axis(name, values, distinct[:1], tuple(map(written, distinct)))
        elif len(distinct) >= 2:
            # Limits are round numbers, fine enough for a thirtieth of the middle half's span.
            span = np.ptp(np.quantile(known, [0.25, 0.75])) or known.std()
            decimals = -math.floor(math.log10(span / 30))
            shares = np.arange(1, _MOST_BINS) / _MOST_BINS
            edges = np.unique(np.quantile(known, shares, method="lower").round(decimals))
            yield Axis(
                name, values, edges[edges < distinct[-1]], decimals=decimals, written=written
            )
