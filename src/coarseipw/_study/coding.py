"""From typed columns to `Rows`, the same for a whole table and for each of its pieces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._hashing import content_keys, label_numbers
from coarseipw._study.arguments import Arguments
from coarseipw._study.outcome import Outcome
from coarseipw._study.roles import Roles
from coarseipw._study.rows import Rows
from coarseipw._study.supplied import predictions_of, scores_of, shares_of
from coarseipw._study.usable import Usable
from coarseipw._tables.column import Column, look_up

# role: field of `Rows`
_LABELLED = {"strata": "stratum", "by": "group", "folds": "folds", "balancing_score": "level_set"}
_LABELLED["imputation"] = "imputation"


@dataclass
class Coding:
    """It learns each role's levels from the first table that it reads, which must have them all."""

    roles: Roles
    arms: Column  # without rows: the levels, in arm order
    outcome: Outcome | None
    mean_mass: float
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by role

    def rows(self, arguments: Arguments, usable: Usable) -> tuple[Rows, dict[str, Column]]:
        """The rows without their covariates, and the column behind each role of labels."""
        roles, used = self.roles, usable.rows
        y, extras = np.zeros(len(used)), dict[str, Any]()
        if self.outcome and usable.outcome:
            column, timing = usable.outcome.take(used), usable.timing
            y = self.outcome.values(column)
            extras["outcome_parts"] = self.outcome.parts(
                column, timing.take(used) if timing else None
            )
        columns = {
            role: arguments.labels(value, role, used)
            for role in ("cluster", *_LABELLED)
            if (value := getattr(roles, role)) is not None
        }
        extras |= {
            name: self.codes(role, columns[role])
            for role, name in _LABELLED.items()
            if role in columns
        }
        if "cluster" in columns:
            within = [extras["stratum"].astype(float)] if "stratum" in extras else []
            extras["cluster"] = content_keys([_numbers(columns["cluster"]), *within], len(used))
        if roles.propensity is not None:
            extras["scores"] = scores_of(arguments, roles.propensity, self.arms, used)
        if roles.predictions is not None:
            extras["predictions"] = predictions_of(arguments, roles.predictions, self.arms, used)
        if roles.partition is not None:
            extras["shares"] = shares_of(arguments, roles.partition, used, self._cells)
        arm = positions_in(usable.treatment.take(used), self.arms.levels).astype(np.intp)
        mass, x = usable.mass / self.mean_mass, np.zeros((len(used), 0))
        return Rows(used, arm, np.nan_to_num(y), ~np.isnan(y), mass, x, **extras), columns

    def codes(self, role: str, column: Column) -> Ints:
        column = column.as_category()
        return positions_in(column, self.levels.setdefault(role, column.levels)).astype(np.intp)

    def _cells(self, column: Column) -> tuple[Ints, int]:
        return self.codes("partition", column), len(self.levels["partition"])


def positions_in(column: Column, levels: Sequence[str]) -> Floats:
    """Each row's position among the labels, or NaN."""
    column, known = column.as_category(), {level: i for i, level in enumerate(levels)}
    return look_up(np.array([known.get(own, np.nan) for own in column.levels]), column.values)


def _numbers(column: Column) -> Floats:
    """A number for each label that does not depend on which others are in the piece."""
    if not column.levels and column.exact is None:
        return column.values
    column = replace(column, is_date=False).as_category()
    return look_up(label_numbers(column.levels), column.values)
