"""The weighted sums of the covariates, from which the balance table is made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._searching import count_below
from coarseipw._study.rows import Rows
from coarseipw._study.study import Covariates
from coarseipw._threads import summed

_MOST_EDGES = 4096


class Term(NamedTuple):
    """A column of the covariates, or else the indicator of one level of a variable."""

    name: str
    column: int
    level: int | None = None

    def values(self, rows: Rows) -> Floats:
        if self.level is None:
            return rows.x[:, self.column]
        return 1.0 * (rows.variable(self.column) == self.level)


@dataclass(frozen=True)
class BalanceSums:
    """For s stages of weighting, k arms and d covariates. Blocks are combined with `+`."""

    centre: Floats  # (d,) the same in every block; near the mean, so that squares keep their digits
    weight: Floats  # (s, k)
    squared_weight: Floats  # (s, k)
    first: Floats  # (s, k, d)
    second: Floats  # (s, k, d)
    not_binary: Ints  # (d,) how many values are neither 0 nor 1

    @classmethod
    def of(
        cls, x: Floats, arm: Ints, n_arms: int, stages: Sequence[Floats], centre: Floats
    ) -> BalanceSums:
        """`stages` holds each row's survey weight, its final weight and, if any, the corrected."""
        weights = np.array(stages)[:, None, :] * (arm == np.arange(n_arms)[:, None])
        centred = x - centre
        return cls(
            centre,
            weights.sum(axis=2),
            (weights**2).sum(axis=2),
            weights @ centred,
            weights @ centred**2,
            ((x != 0) & (x != 1)).sum(axis=0),
        )

    def __add__(self, other: BalanceSums) -> BalanceSums:
        names = ("weight", "squared_weight", "first", "second", "not_binary")
        return BalanceSums(self.centre, *(getattr(self, n) + getattr(other, n) for n in names))


class Balance(NamedTuple):
    moments: BalanceSums
    steps: list[Floats]  # each term's, as from `distribution_steps`; none for a short table


def balance_sums(weighting: Weighting, corrected: Dataset[Floats] | None) -> Dataset[Balance]:
    study = weighting.study
    terms = terms_of(study.covariates)
    centre = np.array([term.values(study.sample).mean() for term in terms])
    distinct = (np.unique(term.values(study.sample)) for term in terms if not study.rows.is_whole)
    edges = [own[:: 1 + len(own) // _MOST_EDGES].copy() for own in distinct]
    work = partial(_balance, terms, centre, edges)
    return weighting.chunks.map(work, study.rows, *filter(None, [corrected]))


def _balance(
    terms: Sequence[Term],
    centre: Floats,
    edges: Sequence[Floats],
    chunk: Weighted,
    rows: Rows,
    *corrected: Floats,
) -> Balance:
    final = chunk.realised, *(own[:, 0] for own in corrected)
    stages = [rows.mass, *(own + chunk.outside for own in final)]

    def of_block(cut: slice) -> tuple[BalanceSums]:
        block = rows.take(cut)
        x = np.array([term.values(block) for term in terms]).reshape(len(terms), len(block)).T
        return (BalanceSums.of(x, block.arm, chunk.n_classes, [w[cut] for w in stages], centre),)

    steps = [
        distribution_steps(term.values(rows), own, rows.arm, chunk.n_classes, stages[:2])
        for term, own in zip(terms, edges, strict=False)
    ]
    return Balance(summed(of_block, blocks(len(rows)))[0], steps)


def distribution_steps(
    values: Floats, edges: Floats, arm: Ints, n_arms: int, stages: Sequence[Floats]
) -> Floats:
    """(stages, k, edges + 1) the weight up to each edge, from the one before it."""
    cell = arm * (len(edges) + 1) + count_below(edges, values)
    steps = [np.bincount(cell, weights, n_arms * (len(edges) + 1)) for weights in stages]
    return np.reshape(steps, (len(stages), n_arms, -1))


def terms_of(covariates: Covariates) -> list[Term]:
    """A model needs no indicator for a category's first level, but it can be out of balance."""
    names, before = set(covariates.names), {}
    for number, variable in enumerate(covariates.variables):
        labels = [f"{variable.name} = {level}" for level in variable.levels]
        shown = [label for label in labels if label in names]
        if shown and len(labels) > 2:
            before[shown[0]] = [
                Term(label, number, code) for code, label in enumerate(labels) if label not in names
            ]
    columns = enumerate(covariates.names)
    return [term for j, name in columns for term in (*before.get(name, ()), Term(name, j))]
