"""Table 1: each arm's covariates as the user wrote them, before and after weighting.

It is made of sums over rows, so the tallies of chunks are combined with `+`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._study.rows import Rows
from coarseipw._study.study import Variable

STAGES = ("before", "after")
_QUARTILES = (0.25, 0.5, 0.75)
_MOST_STEPS = 20_000


class CharacteristicRow(NamedTuple):
    """One number, or one level of a category, in one arm at one stage. What is undefined is NaN."""

    covariate: str
    label: str | None
    kind: str  # "number", "date" or "level"
    level: str | None
    arm: str
    stage: str
    arm_rows: float
    rows: float  # at the level, or with a value; never weighted
    mean: float  # for a level, its share of the known values
    sd: float
    q1: float
    median: float
    q3: float
    smd: float  # against the reference arm
    missing: float
    missing_share: float


def steps_of(variable: Variable) -> Floats:
    """The values at which weight is tallied. Quartiles are exact if these are all its values."""
    if variable.levels:
        return np.arange(len(variable.levels), dtype=float)
    known = np.sort(variable.values[~np.isnan(variable.values)])
    if len(steps := np.unique(known)) > _MOST_STEPS:
        steps = np.unique(known[np.linspace(0, len(known) - 1, _MOST_STEPS).astype(int)])
    return steps if len(steps) else np.zeros(1)


@dataclass(frozen=True)
class Tally:
    """One variable in k arms, by three weights: each row's count, then its weight at each stage."""

    at_step: Floats  # (3, k, steps)
    missing: Floats  # (3, k)
    first: Floats  # (3, k) about the middle step, so that squares keep their digits
    second: Floats  # (3, k)
    squared_weight: Floats  # (3, k)
    not_binary: int

    @classmethod
    def of(cls, values: Floats, steps: Floats, arm: Ints, n_arms: int, weights: Floats) -> Tally:
        """`weights` is (3, n). A row's weight is that of all the units that it counts for."""
        known = ~np.isnan(values)
        x, held = values[known], weights[:, known]

        def summed(terms: Floats, cell: Ints = arm[known], cells: int = n_arms) -> Floats:
            return np.array([np.bincount(cell, own, cells) for own in terms], dtype=float)

        step = np.searchsorted(steps[:-1], x)
        at_step = summed(held, arm[known] * len(steps) + step, n_arms * len(steps))
        centred = x - steps[len(steps) // 2]
        return cls(
            at_step.reshape(len(weights), n_arms, len(steps)),
            summed(weights[:, ~known], arm[~known]),
            summed(held * centred),
            summed(held * centred**2),
            summed(held**2 / held[0]),
            int(((x != 0) & (x != 1)).sum()),
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def characteristics_of(weighting: Weighting) -> tuple[CharacteristicRow, ...]:
    study, focal = weighting.study, weighting.estimand.focal
    variables = study.covariates.variables
    steps = list(map(steps_of, variables))
    tallies = weighting.chunks.sum(partial(_tallies, steps), study.rows)
    return tuple(
        row
        for own in zip(variables, steps, tallies, strict=True)
        for row in characteristic_rows(*own, study.classes, focal)
    )


def _tallies(steps: Sequence[Floats], chunk: Weighted, rows: Rows) -> list[Tally]:
    weights = np.array([np.ones(len(rows)), rows.mass, chunk.realised + chunk.outside])
    pairs = zip(rows.variables, steps, strict=True)
    return [Tally.of(values, own, rows.arm, chunk.n_classes, weights) for values, own in pairs]


def characteristic_rows(
    variable: Variable, steps: Floats, tally: Tally, arms: Sequence[str], target_arm: int | None
) -> Iterator[CharacteristicRow]:
    """Differences are standardised as in the balance table, but over the known values alone."""
    whole = tally.at_step.sum(axis=2) + tally.missing
    with np.errstate(divide="ignore", invalid="ignore"):
        size, gaps = whole[0], tally.missing / whole
        lines = list(_lines(variable, steps, tally))
        differences = [_standardised(line, target_arm) for line in lines]
    for line, smd in zip(lines, differences, strict=True):
        kind = "level" if line.level is not None else "date" if variable.is_date else "number"
        for stage, stage_name in enumerate(STAGES, 1):
            for arm, name in enumerate(arms):
                at, spread = (stage, arm), [np.nan] * 4
                if line.level is None:
                    spread = [np.sqrt(line.variance[at]), *_quartiles(steps, tally.at_step[at])]
                numbers = [size[arm], line.rows[arm], line.mean[at], *spread, smd[at]]
                numbers += [tally.missing[0, arm], gaps[at]]
                words = (
                    variable.name,
                    variable.label,
                    kind,
                    line.level,
                    name,
                    stage_name,
                )
                yield CharacteristicRow._make([*words, *map(float, numbers)])


class _Line(NamedTuple):
    level: str | None
    rows: Floats  # (k,)
    mean: Floats  # (3, k)
    variance: Floats  # (3, k)


def _lines(variable: Variable, steps: Floats, tally: Tally) -> Iterator[_Line]:
    total, centre = tally.at_step.sum(axis=2), steps[len(steps) // 2]

    def at_level(level: str, weight: Floats) -> _Line:
        return _Line(level, weight[0], weight / total, weight / total * (1 - weight / total))

    if variable.levels:
        yield from map(at_level, variable.levels, np.moveaxis(tally.at_step, 2, 0))
    elif not tally.not_binary:
        yield at_level("1", np.clip(tally.first + centre * total, 0, total))
    else:
        shift, square = tally.first / total, tally.second / total
        variance = np.where(square - shift**2 > 1e-12 * square, square - shift**2, 0.0)
        yield _Line(
            None, total[0], centre + shift, variance / (1 - tally.squared_weight / total**2)
        )


def _standardised(line: _Line, target_arm: int | None) -> Floats:
    before = line.variance[1]
    own = 0.0 if target_arm is None else before[target_arm]
    return (line.mean - line.mean[:, :1]) / np.sqrt(own if own > 0 else before.mean())


def _quartiles(steps: Floats, weight: Floats) -> Floats:
    """Where the distribution function is flat at a quartile, the midpoint: as in SAS and Stata."""
    if not weight.any():
        return np.full(len(_QUARTILES), np.nan)
    reached = weight.cumsum() / weight.sum()
    return steps[np.searchsorted(reached, np.add.outer(_QUARTILES, (-1e-11, 1e-11)))].mean(axis=1)
