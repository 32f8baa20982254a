"""The checked record that every later layer works from."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from coarseipw._arrays import Floats, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._notices.notice import Notice
from coarseipw._study.design import Design
from coarseipw._study.outcome import Outcome
from coarseipw._study.rows import Rows
from coarseipw._study.sparse import Stored

if TYPE_CHECKING:
    from coarseipw._study.covariates.both_models import BothModels
    from coarseipw._study.covariates.encoding import Encoding


@dataclass(frozen=True)
class Variable:
    """One of the user's columns on some rows. NaN is missing."""

    name: str
    stored: Stored
    levels: tuple[str, ...] = ()  # empty for a number
    is_date: bool = False  # then the numbers are days since 1970
    label: str | None = None  # as a Stata, SPSS or SAS file has it

    @property
    def values(self) -> Floats:
        """(n,) numbers, or positions in `levels`."""
        return self.stored[:]


@dataclass(frozen=True)
class Covariates:
    """Covariates as numbers in their own units: finite, without intercept or constant columns.

    Until the study is arranged, the matrix may be a `SparseMatrix`.
    """

    matrix: Floats  # (n, d) float64; a category has an indicator for each level but the first
    names: tuple[str, ...]  # (d,) such as "age", "race = black", "income missing"
    sources: tuple[str, ...]  # (d,) the user's column, or formula term, behind each
    variables: tuple[Variable, ...] = ()  # the user's columns before encoding
    encoding: Encoding | None = None  # makes the same columns from another chunk of the table

    @property
    def order_by_name(self) -> list[int]:
        return sorted(range(len(self.variables)), key=lambda j: self.variables[j].name)

    def on(self, rows: Rows) -> Covariates:
        pairs = zip(self.variables, rows.variables, strict=True)
        variables = tuple(replace(variable, stored=values) for variable, values in pairs)
        return replace(self, matrix=rows.x, variables=variables)


@dataclass(frozen=True)
class Dropped:
    """Input rows that are not in the study."""

    no_treatment: int = 0
    no_outcome: dict[str, int] = field(default_factory=dict)  # by the arm's level
    zero_weight: int = 0
    never_at_risk: int = 0
    no_covariate: int = 0


@dataclass(frozen=True)
class Study:
    """n usable rows in k arms. Arm 0 is the reference; of two arms, arm 1 is the treated one."""

    rows: Dataset[Rows]
    treatment: str
    levels: tuple[str, ...]  # (k,)
    counts: Ints  # (k,) each arm's rows
    seen: Ints  # (k,) those of them that have an outcome
    outcome: Outcome | None
    covariates: Covariates  # of both models, on the sample
    encoder: BothModels  # makes those columns of other rows
    score_width: int  # how many of them, from the first, the score's model has
    outcome_columns: tuple[int, ...] | None  # those of the outcome model, if it has its own
    n_input: int
    design: Design
    by: str | None = None
    subgroups: tuple[str, ...] = ()
    design_columns: dict[str, str] = field(default_factory=dict)  # keyword: where it pointed
    dropped: Dropped = field(default_factory=Dropped)
    notices: tuple[Notice, ...] = ()
    imputations: tuple[str, ...] = ()  # the levels of `imputation=`
    n_outside: int = 0  # the rows of `target=`
    labels: dict[str, str] = field(default_factory=dict)  # the variable labels, by column
    index: Any = None  # a pandas frame's
    pieces: tuple[tuple[str, int], ...] = ()  # each file or partition, and its rows

    @property
    def sample(self) -> Rows:
        """The rows on which choices are made: all of them, unless the table is long."""
        return self.rows.sample

    @cached_property
    def bare_rows(self) -> Dataset[Rows]:
        """Without covariates, except on the sample. A pass over these does not read the table."""
        bare = self.rows.map(Rows.without_covariates)
        return (bare if self.rows.has_room else bare.keep()).with_sample(self.sample)

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def effective_rows(self) -> float:
        return self.n * self.design.mass_worth

    @property
    def n_arms(self) -> int:
        return len(self.levels)

    @property
    def n_classes(self) -> int:
        """To the score's model, the rows of `target=` are one more arm."""
        return self.n_arms + bool(self.n_outside)

    @property
    def classes(self) -> tuple[str, ...]:
        return (*self.levels, "target table")[: self.n_classes]

    @property
    def populations(self) -> tuple[str | None, ...]:
        """Everyone, as None, and then the subgroups."""
        return (None, *self.subgroups)

    @property
    def lacks_outcomes(self) -> bool:
        """Whether some rows have none, and the others are weighted for them."""
        return bool((self.seen < self.counts).any())
