"""A study's rows as the models see them: scaled, and dealt into folds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._engine.exchange import Keyed
from coarseipw._errors import InputError
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.sampling import assign_folds, renumbered
from coarseipw._nuisance.scaling import Scaling
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._wording import option, quoted

_LONG_TABLE = 50_000


class Coefficients(Protocol):
    """A fit whose own error the standard error can allow for, as it bears on one chunk."""

    def slopes(self, by_value: Floats) -> Floats:
        """From a sum's (n, k) derivatives by the fitted values, those by the coefficients."""

    def influence(self, slopes: Floats) -> Floats:
        """(n,) each row's effect, through the fit, on a sum with these slopes over the table."""


@dataclass(frozen=True)
class Fitted:
    """One nuisance function, on every row."""

    values: Dataset[Floats]  # (n, k)
    description: str
    coefficients: Dataset[Coefficients] | None = None
    notices: tuple[Notice, ...] = ()
    are_foreign: bool = False  # whether the user, or the user's learner, made the values


@dataclass(frozen=True)
class CrossFitting:
    """One split into folds. Each part is prepared when it is first needed."""

    study: Study
    seed: int
    fold_count: int | None = None  # the user's

    @property
    def sample(self) -> Rows:
        return self.study.sample

    @property
    def is_asked_for(self) -> bool:
        """Textbook models are cross-fitted only then."""
        return self.fold_count is not None or self.sample.folds is not None

    def on(self, study: Study) -> CrossFitting:
        """The same split of the same rows, with other outcomes."""
        other = replace(self, study=study)
        vars(other).update(vars(self) | {"study": study})
        return other

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.of(self.sample.x)

    @cached_property
    def z(self) -> Dataset[Floats]:
        """The covariates of both models, without their units."""
        return self.study.rows.map(partial(_scaled, self.scaling)).cache()

    @property
    def score_z(self) -> Floats:
        """The score's own covariates, on the sample."""
        return self.z.sample[:, : self.study.score_width]

    @cached_property
    def cluster(self) -> Ints | None:
        """The sample's clusters, as 0, 1, ... in order of first appearance, if models heed them."""
        if self.sample.cluster is None or self.study.design.clusters_are_covariate:
            return None
        return renumbered(self.sample.cluster)

    @cached_property
    def count(self) -> int:
        return int(self.fold.sample.max()) + 1

    def described(self, name: str) -> str:
        return f"{name}, cross-fitted in {self.count} folds"

    @cached_property
    def fold(self) -> Dataset[Ints]:
        study, sample = self.study, self.sample
        if sample.folds is not None:
            folds = study.bare_rows.map(_given_folds)
        else:
            by_row = self.cluster is None
            dealt = self._dealt(self.cluster)
            units, first = np.unique(_units(by_row, sample), return_index=True)
            known = Keyed(units, dealt[first, None].astype(np.int32))
            folds = study.bare_rows.map(partial(_folds_of, known, by_row)).keep()
        for arm, level in enumerate(study.levels):
            if np.ptp(folds.sample[sample.seen(arm)]) == 0:
                raise InputError(
                    f"All of arm {quoted(level)} lies in one fold, so no model of it can be "
                    f"cross-fitted. Give {option('folds')} labels that split every arm, or use "
                    'method="ipw" with propensity_model="logistic".'
                )
        return folds

    def _dealt(self, cluster: Ints | None) -> Ints:
        sample = self.sample
        units = len(sample) if cluster is None else int(cluster.max()) + 1
        if self.fold_count is not None and self.fold_count > units:
            raise InputError(
                f"{option('folds', self.fold_count)} is more than the {units:,} "
                f"{'rows' if cluster is None else 'clusters'}. Ask for fewer."
            )
        count = self.fold_count or min(units, 5 if self.study.n < _LONG_TABLE else 2)
        strata = 2 * renumbered(sample.arm) + sample.observed
        return assign_folds(strata, cluster, count, self.seed)


def _scaled(scaling: Scaling, rows: Rows) -> Floats:
    return scaling(rows.x)


def _given_folds(rows: Rows) -> Ints:
    assert rows.folds is not None
    return rows.folds


def _units(by_row: bool, rows: Rows) -> Ints:
    assert rows.key is not None
    return rows.key if by_row else rows.unit


def _folds_of(known: Keyed, by_row: bool, rows: Rows) -> Ints:
    """No model saw a unit outside the sample, so any fold will do for it."""
    units = _units(by_row, rows)
    anyhow = (units % np.uint64(known.values.max() + 1)).astype(np.int32)
    return known.look_up(units, anyhow[:, None])[:, 0]
