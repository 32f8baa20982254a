"""What the user said each column is for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from coarseipw._limits import MAX_ARMS

# The roles that point at one column, or at one for each arm, beside the treatment and the outcome.
DESIGN_ROLES = (
    *("time", "entry"),
    *("weights", "counts", "cluster", "strata", "propensity", "predictions"),
    *("folds", "balancing_score", "partition", "imputation"),
)


@dataclass(frozen=True)
class Roles:
    """The arguments that point at data. `Any` is a column's name or one value per input row."""

    treatment: Any
    outcome: Any = None
    covariates: Sequence[str] | str | None = None  # names or a formula; None: the other columns
    outcome_covariates: Sequence[str] | str | None = None
    exclude: Sequence[str] | str = ()
    categorical: Sequence[str] | str = ()
    treated: Any = None  # a level, of two
    reference: Any = None  # a level, of two or more
    event: Any = None  # a level of a binary outcome
    time: Any = None  # then the outcome is the status at that time
    entry: Any = None
    censored: Any = None  # one or more levels of the status
    weights: Any = None
    counts: Any = None
    cluster: Any = None
    strata: Any = None
    by: Any = None
    missing_outcome: Literal["drop", "weight"] = "drop"
    missing_covariates: Literal["indicator", "impute", "drop"] = "indicator"
    imputation: Any = None
    target: Any = None  # a table of covariates
    propensity: Any = None  # the treated level's score, or one per level
    predictions: Any = None  # one per level
    folds: Any = None  # a label per row; a count never gets here
    balancing_score: Any = None
    partition: Any = None  # a label per row, or shares

    def design_columns(self) -> dict[str, str]:
        """Where each optional role pointed, for the record of how to repeat a run."""
        given = {role: getattr(self, role) for role in DESIGN_ROLES}
        return {role: _described(value) for role, value in given.items() if value is not None}


def _described(value: Any) -> str:
    names = value if isinstance(value, list | tuple) else [value]
    named = len(names) <= MAX_ARMS and all(isinstance(name, str) for name in names)
    return ", ".join(names) if named else "given as values"
