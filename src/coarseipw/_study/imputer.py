"""Fill the gaps in the covariates by chained equations, with predictive mean matching.

Each variable is regressed on the others, on the treatment and the outcome, and on their products
with the treatment. A gap takes the value of a row whose prediction is among the nearest. The
regressions see a bootstrap sample, so that imputations differ by their error too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._hashing import mixed, uniform
from coarseipw._study.covariates.both_models import BothModels
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study, Variable
from coarseipw._tables.column import Column
from coarseipw._tables.table import Table

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_SWEEPS = 5
_DONORS = 5
_MOST_ROWS = 20_000
_MOST_LEVELS = 12  # of a category, that get an indicator


class _Spread(NamedTuple):
    """Turns a variable into columns without units."""

    levels: Floats | None  # the commonest
    quantiles: Floats

    @classmethod
    def of(cls, values: Floats, is_category: bool) -> _Spread:
        known = values[~np.isnan(values)]
        levels, counts = np.unique(known, return_counts=True)
        common = levels[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]] if is_category else None
        return cls(common, np.quantile(known, [0.001, 0.999]))

    def __call__(self, values: Floats) -> Floats:
        if self.levels is not None:
            return 1.0 * (values[:, None] == self.levels)
        low, high = self.quantiles
        return (np.clip(values, low, high)[:, None] - (low + high) / 2) * (4 / (high - low or 1.0))


class _Equation(NamedTuple):
    coefficients: Floats
    donors: KDTree  # of their predictions
    values: Floats


@dataclass
class Imputer:
    """One imputation. It is fitted on the sample, and fills any chunk by the rows' keys."""

    encoder: BothModels
    classes: int
    salt: int
    spreads: list[_Spread]  # of the variables, then of the outcome and any time to it
    known: dict[int, Floats]  # the values of each variable that has gaps
    equations: dict[int, _Equation]

    @classmethod
    def of(cls, study: Study, seed: Sequence[int]) -> Imputer:
        rng, variables = np.random.default_rng(seed), study.covariates.variables
        rows = study.sample.take(slice(None, None, 1 + len(study.sample) // _MOST_ROWS))
        spreads = [_Spread.of(v.values, bool(v.levels)) for v in variables]
        spreads += [_Spread.of(own[rows.observed], False) for own in _outcomes(rows)]
        gaps = {j: np.isnan(v.values) for j, v in enumerate(variables)}
        known = {j: variables[j].values[~own] for j, own in gaps.items() if own.any()}
        imputer = cls(study.encoder, study.n_classes, int(rng.integers(2**62)), spreads, known, {})
        imputer._completed(rows, rng.exponential(size=len(rows)))
        return imputer

    def filled(self, rows: Rows) -> Rows:
        columns = list(map(_column, self.encoder.variables, self._completed(rows)))
        table = Table([column.name for column in columns], len(rows), columns.__getitem__)
        x, sources = self.encoder.apply(table)
        return replace(rows, x=x, sources=sources)

    def _completed(self, rows: Rows, bootstrap: Floats | None = None) -> list[Floats]:
        """Given each row's `bootstrap` weight, the equations are fitted along the way."""
        values = [own.copy() for own in rows.variables]
        for j, known in self.known.items():
            gaps = np.flatnonzero(np.isnan(rows.variable(j)))
            values[j][gaps] = known[self._draws(rows, gaps, j, len(known))]
        for sweep in range(_SWEEPS if len(self.known) > 1 else 1):
            for j in self.known:
                is_gap, design = np.isnan(rows.variable(j)), self._design(rows, values, j)
                if bootstrap is not None:
                    self._fit(j, design[~is_gap], values[j][~is_gap], bootstrap[~is_gap])
                coefficients, donors, given = self.equations[j]
                ranks, gaps = range(1, min(_DONORS, len(given)) + 1), np.flatnonzero(is_gap)
                # Among tied predictions the same few donors would always be the nearest.
                shake = self._draws(rows, gaps, 2**40 + j, 2**20) * 2.0**-40
                near = donors.query(np.column_stack([design[gaps] @ coefficients, shake]), ranks)[1]
                draws = self._draws(rows, gaps, (1 + sweep) * 2**20 + j, len(ranks))
                values[j][gaps] = given[near[np.arange(len(gaps)), draws]]
        return values

    def _fit(self, j: int, design: Floats, values: Floats, weight: Floats) -> None:
        from scipy.spatial import KDTree

        def solved(weights: Floats) -> Floats:
            weighted = design.T * weights
            information = weighted @ design + 0.1 * np.eye(design.shape[1])
            return np.linalg.solve(information, weighted @ self.spreads[j](values))

        shake = np.arange(len(values)) / len(values) * 2.0**-20
        donors = KDTree(np.column_stack([design @ solved(np.ones(len(values))), shake]))
        self.equations[j] = _Equation(solved(weight), donors, values)

    def _design(self, rows: Rows, values: Sequence[Floats], without: int) -> Floats:
        pairs = zip(self.spreads[len(values) :], _outcomes(rows), strict=True)
        outcome = np.column_stack([*(spread(own) for spread, own in pairs), np.ones(len(rows))])
        parts = [self.spreads[j](own) for j, own in enumerate(values) if j != without]
        plain = np.column_stack([*parts, np.ones(len(rows)), outcome * rows.observed[:, None]])
        by_arm = [plain * (rows.arm == arm)[:, None] for arm in range(self.classes)]
        # With few rows to a column, only the outcome's slope and the level differ by arm.
        is_wide = 20 * self.classes * plain.shape[1] > len(self.known[without])
        return np.hstack(
            [plain, *(own[:, -1 - outcome.shape[1] :] if is_wide else own for own in by_arm)]
        )

    def _draws(self, rows: Rows, gaps: Ints, purpose: int, count: int) -> Ints:
        assert rows.key is not None
        chances = uniform(mixed(mixed(rows.key[gaps], self.salt), purpose))
        return (chances * count).astype(np.intp)


def _outcomes(rows: Rows) -> tuple[Floats, ...]:
    return rows.y, *rows.outcome_parts[1:2]


def _column(variable: Variable, values: Floats) -> Column:
    return Column(variable.name, values, variable.levels, is_date=variable.is_date)
