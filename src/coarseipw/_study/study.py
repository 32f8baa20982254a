"""The checked record that every later layer works from, by position."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from coarseipw._study.covariates.encoding import Encoding


@dataclass(frozen=True)
class Variable:
    """One of the user's columns on the rows in use. NaN is missing."""

    name: str
    values: Floats  # (n,) numbers, or positions in `levels`
    levels: tuple[str, ...] = ()  # empty for a number
    is_date: bool = False  # then the numbers are days since 1970


@dataclass(frozen=True)
class Covariates:
    """Covariates as numbers in their own units: finite, without intercept or constant columns."""

    matrix: Floats  # (n, d) float64; a category has an indicator for each level but the first
    names: tuple[str, ...]  # (d,) such as "age", "race = black", "income missing"
    sources: tuple[str, ...]  # (d,) the user's column, or formula term, behind each
    variables: tuple[Variable, ...] = ()  # the user's columns before encoding
    encoding: Encoding | None = None  # makes the same columns from another chunk of the table


@dataclass(frozen=True)
class Dropped:
    """Input rows that are not in the study."""

    no_treatment: int = 0
    no_outcome: dict[str, int] = field(default_factory=dict)  # by the arm's level
    zero_weight: int = 0


@dataclass(frozen=True)
class Study:
    """n usable rows in k arms. Arm 0 is the reference; of two arms, arm 1 is the treated one."""

    covariates: Covariates
    arm: Ints  # (n,) positions in `levels`
    levels: tuple[str, ...]  # (k,)
    outcome: Floats | None  # (n,) NaN only where missing outcomes are weighted for
    rows: Ints  # (n,) ascending positions in the input
    n_input: int
    treatment_name: str = "treatment"
    outcome_name: str | None = None
    event: str | None = None  # the level coded 1, exactly when the outcome is binary
    outcome_covariates: Covariates | None = None  # when the outcome model has its own
    survey_weights: Floats | None = None  # (n,) positive, with mean 1
    cluster: Ints | None = None  # (n,) 0, 1, ... in order of first appearance
    group: Variable | None = None  # `by=`: always has levels, never missing
    scores: Floats | None = None  # (n, k) the user's, in [0, 1]; rows sum to 1
    predictions: Floats | None = None  # (n, k) the user's
    folds: Ints | None = None  # (n,) the user's, coded 0, 1, ...
    balancing_score: Ints | None = None  # (n,) its level sets, coded 0, 1, ...
    shares: csr_array | None = None  # (n, cells) the user's partition; the rest of 1 is null
    design_columns: dict[str, str] = field(default_factory=dict)  # keyword: where it pointed
    dropped: Dropped = field(default_factory=Dropped)
    notes: tuple[str, ...] = ()  # what was done to the data, as whole sentences
    warnings: tuple[str, ...] = ()  # what may make the answer wrong, with a remedy

    @property
    def n(self) -> int:
        return len(self.arm)

    @property
    def n_arms(self) -> int:
        return len(self.levels)

    @property
    def mass(self) -> Floats:
        """Each row's survey weight, or 1."""
        return np.ones(self.n) if self.survey_weights is None else self.survey_weights

    @property
    def observed(self) -> Bools:
        """The rows whose outcome is known; all of them in a study without outcomes."""
        return np.ones(self.n, dtype=bool) if self.outcome is None else ~np.isnan(self.outcome)
