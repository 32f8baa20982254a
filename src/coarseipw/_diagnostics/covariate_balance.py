"""The balance table of a study whose rows are in memory."""

from __future__ import annotations

from functools import reduce
from operator import add

import numpy as np

from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats, blocks
from coarseipw._diagnostics.balance import BalanceRow, BalanceSums, balance_rows, ks_statistics
from coarseipw._study.study import Covariates, Study


def balance_of(
    study: Study, weighting: Weighting, corrected: Floats | None
) -> tuple[BalanceRow, ...]:
    columns = _with_first_levels(study.covariates)
    if not columns:
        return ()
    names, values = zip(*columns, strict=True)
    stages = [study.mass, weighting.realised(study.arm, study.observed)]
    ks = np.stack([ks_statistics(v, study.arm, study.n_arms, stages) for v in values], axis=-1)
    stages += [] if corrected is None else [corrected]
    centre = np.array([v.mean() for v in values])

    def sums(rows: slice) -> BalanceSums:
        x = np.column_stack([v[rows] for v in values])
        return BalanceSums.of(x, study.arm[rows], study.n_arms, [w[rows] for w in stages], centre)

    total = reduce(add, map(sums, blocks(study.n)))
    return balance_rows(total, names, study.levels, weighting.target.name, ks)


def _with_first_levels(covariates: Covariates) -> list[tuple[str, Floats]]:
    """A model needs no indicator for a category's first level, but it can be out of balance."""
    columns = dict(zip(covariates.names, covariates.matrix.T, strict=True))
    before: dict[str, list[tuple[str, Floats]]] = {}
    for variable in covariates.variables:
        labels = [f"{variable.name} = {level}" for level in variable.levels]
        shown = [label for label in labels if label in columns]
        if shown and len(labels) > 2:
            rest = [(label, 1.0 * (variable.values == code)) for code, label in enumerate(labels)]
            before[shown[0]] = [(a, v) for a, v in rest if a not in columns and v.any()]
    pairs = zip(covariates.names, covariates.matrix.T, strict=True)
    return [column for name, own in pairs for column in (*before.get(name, ()), (name, own))]
