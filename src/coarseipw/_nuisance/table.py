"""A study's rows as the models see them, prepared only when first needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._errors import InputError
from coarseipw._nuisance.sampling import assign_folds, by_first_appearance
from coarseipw._nuisance.scaling import Scaling
from coarseipw._study.study import Study
from coarseipw._wording import option, quoted

_LONG_TABLE = 50_000


@dataclass(frozen=True)
class ModelTable:
    study: Study
    seed: int
    fold_count: int | None = None  # the user's

    @property
    def folds_given(self) -> bool:
        return self.fold_count is not None or self.study.folds is not None

    @cached_property
    def mass(self) -> Floats:
        return self.study.mass

    @property
    def effective_rows(self) -> float:
        """How many equal rows the survey weights are worth."""
        return float(self.mass.sum() ** 2 / (self.mass @ self.mass))

    @cached_property
    def y(self) -> Floats:
        """The outcome, with 0 where it is missing."""
        assert self.study.outcome is not None
        return np.where(self.study.observed, self.study.outcome, 0.0)

    @cached_property
    def seen(self) -> list[np.ndarray]:
        """For each arm, the rows that are in it and have an outcome."""
        observed = self.study.observed
        return [observed & (self.study.arm == arm) for arm in range(self.study.n_arms)]

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.of(self.study.covariates.matrix)

    @cached_property
    def z(self) -> Floats:
        return self.scaling(self.study.covariates.matrix)

    @cached_property
    def outcome_x(self) -> Floats:
        return (self.study.outcome_covariates or self.study.covariates).matrix

    @cached_property
    def _outcome_only(self) -> list[int]:
        own, shared = self.study.outcome_covariates, set(self.study.covariates.names)
        return [j for j, name in enumerate(own.names) if name not in shared] if own else []

    @cached_property
    def all_x(self) -> Floats:
        """The covariates of both models, in their own units."""
        x = self.study.covariates.matrix
        extra = self._outcome_only
        return np.column_stack([x, self.outcome_x[:, extra]]) if extra else x

    @cached_property
    def all_z(self) -> Floats:
        return Scaling.of(self.all_x)(self.all_x) if self._outcome_only else self.z

    @cached_property
    def folds(self) -> int:
        return int(self.fold.max()) + 1

    @cached_property
    def fold(self) -> Ints:
        study = self.study
        fold = study.folds
        if fold is None:
            units = study.n if study.cluster is None else int(study.cluster.max()) + 1
            if self.fold_count is not None and self.fold_count > units:
                raise InputError(
                    f"{option('folds', self.fold_count)} is more than the {units:,} "
                    f"{'rows' if study.cluster is None else 'clusters'}. Ask for fewer."
                )
            count = self.fold_count or min(units, 5 if study.n < _LONG_TABLE else 2)
            strata = 2 * by_first_appearance(study.arm)[study.arm] + study.observed
            fold = assign_folds(strata, study.cluster, count, self.seed)
        for level, seen in zip(study.levels, self.seen, strict=True):
            if np.ptp(fold[seen]) == 0:
                raise InputError(
                    f"All of arm {quoted(level)} lies in one fold, so no model of it can be "
                    f"cross-fitted. Give {option('folds')} labels that split every arm, or use "
                    'method="ipw" with propensity_model="logistic".'
                )
        return fold
