"""Risks over time from pseudo-outcomes, around the pipeline's own estimate at the horizon.

A sum of risks is a multiple of that estimate, plus a doubly robust estimate of the small rest with
the same weights. So the curves end at the reported risks, and share their correction and allowance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.means import Means, Slope
from coarseipw._inference.weighting import Weighting
from coarseipw._survival.completion import OverTime
from coarseipw._survival.course import combined
from coarseipw._survival.cox import log_hazard_ratios
from coarseipw._survival.grid import Grid
from coarseipw._survival.tally import Slopes, Tally

_CONTINUOUS = 1e6  # so many ties make Efron's steps an integral over the period


class Term(NamedTuple):
    """One arm's part in an estimate: `multiple` times its mean, plus `rest @` its risks."""

    part: int
    multiple: float
    rest: Floats
    predicted: float  # the rest's two means
    residual: float


@dataclass(frozen=True)
class DoublyRobust:
    weighting: Weighting
    grid: Grid
    means: Means  # each is `start + worth @ risks`
    start: float
    worth: Floats
    over_time: Dataset[OverTime]

    @cached_property
    def sums(self) -> Floats:
        """(parts, 3, lines) the mean prediction, the mean residual, and its correction."""
        work = partial(_sums, [own.target for own in self.weighting.totals])
        return self.means.slopes.sum(work, self.over_time)

    def curves(self) -> Means:
        lines = np.eye(self.sums.shape[-1])[: len(self.grid.times)]
        arms = range(self.weighting.study.n_arms)
        return self._means([[self._term(arm, line)] for line in lines for arm in arms])

    def hazard_ratios(
        self, periods: Sequence[tuple[float, float]], populations: int
    ) -> Means | None:
        """Those of a Cox model in the population that the curves describe, with no censoring."""
        if not all(own.nonzero for own in self.weighting.totals):
            return None
        k, times, lines = self.weighting.study.n_arms, self.grid.times, np.eye(self.sums.shape[-1])
        risks = [
            [self._value(self._term(part, own)) for own in lines] for part in range(populations * k)
        ]
        tallies = [_tally(np.array(own), len(times)) for own in risks]
        values: list[float] = []
        terms = []
        for (start, end), first in product(periods, range(0, len(tallies), k)):
            during = 1.0 * ((start < times) & (times <= end))
            if (fit := log_hazard_ratios(tallies[first : first + k], during)) is None:
                return None
            values += fit[0].tolist()
            worths = [_by_risks(own, len(lines)) for own in fit[1]]
            terms += [[self._term(first + a, worths[a][own]) for a in range(k)] for own in range(k)]
        return replace(self._means(terms), values=np.array(values))

    def _term(self, part: int, worth: Floats) -> Term:
        predicted, residual, _ = self.sums[part]
        headline = np.pad(self.worth, (0, len(worth) - len(self.worth)))
        whole = headline @ predicted
        multiple = float(worth @ predicted / whole) if whole else 0.0
        rest = worth - multiple * headline
        return Term(part, multiple, rest, rest @ predicted, rest @ residual)

    def _value(self, term: Term) -> float:
        own = term.multiple * (self.means.values[term.part] - self.start)
        return own + term.rest @ self.sums[term.part].sum(axis=0)

    def _means(self, terms: list[list[Term]]) -> Means:
        multiples = np.zeros((len(terms), len(self.means.values)))
        for line, own in zip(multiples, terms, strict=True):
            line[[term.part for term in own]] = [term.multiple for term in own]
        targets = [own.target for own in self.weighting.totals]
        slopes = self.means.slopes.map(partial(_slopes, terms, targets), self.over_time)
        return Means(
            np.array([sum(map(self._value, own)) for own in terms]),
            slopes,
            multiples @ self.means.allowance @ multiples.T,
            np.zeros(len(terms)),
            self.means.score_fit,
            self.means.outcome_fit,
        )


def _tally(risks: Floats, size: int) -> Tally:
    """Of a population of size 1, from its risks of the event, and then maybe those of any."""
    events, gone = np.diff(risks[:size], prepend=0.0), np.append(0.0, risks[-size:-1])
    return Tally(events, np.zeros(size), 1 - gone, np.full(size, _CONTINUOUS))


def _by_risks(slopes: Slopes, lines: int) -> Floats:
    """(k, lines) the derivatives by what `_tally` is made of."""
    size = slopes.events.shape[1]
    by_risks = np.zeros((len(slopes.events), lines))
    by_risks[:, :size] = -np.diff(slopes.events, axis=1, append=0.0)
    by_risks[:, -size:-1] -= slopes.at_risk[:, 1:]
    return by_risks


def _sums(targets: list[float], slope: Callable[[int], Slope], risks: OverTime) -> Floats:
    return np.array(
        [
            [
                risks.predicted[own.arms[0]] @ own.target / target,
                risks.residual @ own.weight / own.weight_total,
                risks.residual @ (own.added + 0 * own.weight),
            ]
            for own, target in zip(map(slope, range(len(targets))), targets, strict=True)
        ]
    )


def _slopes(
    terms: list[list[Term]], targets: list[float], slope: Callable[[int], Slope], risks: OverTime
) -> Callable[[int], Slope]:
    slope = cache(slope)

    def of_term(term: Term) -> Slope:
        own, used, times = slope(term.part), np.flatnonzero(term.rest), term.multiple
        residual = term.rest[used] @ risks.residual[used]
        predicted = term.rest[used] @ risks.predicted[own.arms[0], used]
        return own._replace(
            by_weight=times * own.by_weight + (residual - term.residual) / own.weight_total,
            by_target=times * own.by_target + (predicted - term.predicted) / targets[term.part],
            by_fitted=None if own.by_fitted is None else times * own.by_fitted,
            direct=times * own.direct + own.added * residual,
        )

    return lambda index: combined([of_term(term) for term in terms[index]])
