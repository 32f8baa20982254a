"""The balance table of a study in pieces."""

from __future__ import annotations

from functools import reduce
from operator import add

import numpy as np

from coarseipw._arrays import Floats, blocks
from coarseipw._diagnostics.balance import BalanceRow, BalanceSums, balance_rows
from coarseipw._distributed.analysis.outcomes import Modelled
from coarseipw._distributed.study.build import SplitStudy


def balance_centre(study: SplitStudy) -> Floats:
    centre = np.average(study.sample.covariates.matrix, axis=0, weights=study.stands_for)
    return np.pad(centre, (0, len(study.features) - len(centre)))


def balance_sums(modelled: Modelled, divisors: Floats, centre: Floats) -> BalanceSums:
    rows, weight = modelled.piece.scored.rows, modelled.piece.weight.sum(axis=0)
    stages = [rows.mass, weight]
    if modelled.added is not None:
        stages.append(
            weight / divisors[rows.arm] + modelled.added[np.arange(len(weight)), rows.arm]
        )

    def sums(cut: slice) -> BalanceSums:
        x = np.hstack([part[cut] for part in (rows.x, rows.first_levels) if part is not None])
        return BalanceSums.of(x, rows.arm[cut], len(divisors), [s[cut] for s in stages], centre)

    return reduce(add, map(sums, blocks(len(weight))))


def balance_table(sums: BalanceSums, study: SplitStudy, estimand: str) -> tuple[BalanceRow, ...]:
    """A category's first level comes before its other levels."""
    features, width = study.features, len(study.sample.covariates.names)
    sources = [feature.source for feature in features]
    places = [j if j < width else sources.index(sources[j]) - 0.5 for j in range(len(features))]
    order = np.argsort(places, kind="stable")
    rows = balance_rows(sums, [feature.name for feature in features], study.sample.levels, estimand)
    starts = range(0, len(rows), len(features) or 1)
    return tuple(rows[start + j] for start in starts for j in order)
