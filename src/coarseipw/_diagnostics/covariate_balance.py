"""The balance table of a study, summed over its chunks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, blocks
from coarseipw._diagnostics.balance import (
    BalanceRow,
    BalanceSums,
    balance_rows,
    distribution_steps,
    ks_statistics,
)
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._study.rows import Rows
from coarseipw._study.study import Covariates
from coarseipw._threads import summed

_KS_EDGES = 4096  # in a long table; in a short one every value is an edge


class Term(NamedTuple):
    """A column of the covariates, or else the indicator of one level of a variable."""

    name: str
    column: int
    level: int | None = None

    def values(self, rows: Rows) -> Floats:
        if self.level is None:
            return rows.x[:, self.column]
        return 1.0 * (rows.variable(self.column) == self.level)


def balance_of(weighting: Weighting, corrected: Dataset[Floats] | None) -> tuple[BalanceRow, ...]:
    study, chunks = weighting.study, weighting.chunks
    if not (terms := _terms(study.covariates)):
        return ()
    centre = np.array([term.values(study.sample).mean() for term in terms])
    sums = chunks.map(partial(_sums, terms, centre), *filter(None, [corrected]))
    if chunks.is_whole:  # one term at a time, since the steps are as long as the rows
        exact = (
            _steps([term], [np.unique(term.values(study.sample))], chunks.sample) for term in terms
        )
        total, ks = sums.sample, [ks_statistics(own) for (own,) in exact]
    else:
        edges = [np.unique(term.values(study.sample)) for term in terms]
        edges = [own[:: 1 + len(own) // _KS_EDGES] for own in edges]
        total, steps = sums.sum(_both, chunks.map(partial(_steps, terms, edges)))
        ks = list(map(ks_statistics, steps))
    names, focal = [term.name for term in terms], weighting.estimand.focal
    return balance_rows(total, names, study.classes, focal, np.stack(ks, axis=-1))


def _sums(
    terms: Sequence[Term], centre: Floats, chunk: Weighted, *corrected: Floats
) -> BalanceSums:
    final = chunk.realised, *(own[:, 0] for own in corrected)
    stages = [chunk.rows.mass, *(own + chunk.outside for own in final)]

    def of_block(cut: slice) -> tuple[BalanceSums]:
        rows = chunk.rows.take(cut)
        x = np.column_stack([term.values(rows) for term in terms])
        return (BalanceSums.of(x, rows.arm, chunk.n_classes, [w[cut] for w in stages], centre),)

    return summed(of_block, blocks(len(chunk.rows)))[0]


def _steps(terms: Sequence[Term], edges: Sequence[Floats], chunk: Weighted) -> list[Floats]:
    rows = chunk.rows
    stages = [rows.mass, chunk.realised + chunk.outside]
    return [
        distribution_steps(term.values(rows), own, rows.arm, chunk.n_classes, stages)
        for term, own in zip(terms, edges, strict=True)
    ]


def _both(sums: BalanceSums, steps: list[Floats]) -> tuple[BalanceSums, list[Floats]]:
    return sums, steps


def _terms(covariates: Covariates) -> list[Term]:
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
