"""Encode every piece as the sample was encoded."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._data.covariates.encoding import Encoding, Feature
from coarseipw._data.table import Table
from coarseipw._distributed.study.usable import Schema, Usable


@dataclass(frozen=True)
class Rows:
    """One piece's part of the study."""

    x: Floats  # (n, d)
    arm: Ints
    y: Floats
    mass: Floats  # with mean 1 over the table
    scores: Floats | None  # (n, k) the user's
    unit: Ints  # the key of the row's cluster, or else its own
    cluster_size: Ints | None = None
    first_levels: Floats | None = None  # (n, l) indicators that only the balance table needs


@dataclass(frozen=True)
class Encoder:
    schema: Schema
    encoding: Encoding  # the models' features, and then those of the first levels
    width: int  # how many are the models'
    treatments: Floats  # (k,) each arm's value
    event: float | None  # the outcome's value that is coded 1; NaN if it never happens
    score_columns: dict[int, str]  # by arm
    mean_mass: float

    def __call__(self, usable: Usable) -> Rows:
        columns, names = usable.columns, list(usable.columns)
        table = Table(
            names,
            len(usable.rows),
            lambda position: columns[names[position]],
            lambda row: usable.locate(int(usable.rows[row])),
        )
        outcome = columns[self.schema.outcome]
        y = outcome.as_numbers("an outcome") if self.event is None else outcome.values == self.event
        matrix = self.encoding.apply(table)
        return Rows(
            matrix[:, : self.width],
            (columns[self.schema.treatment].values[:, None] == self.treatments).argmax(axis=1),
            y.astype(float, copy=False),
            usable.mass / self.mean_mass,
            self._scores(usable) if self.score_columns else None,
            usable.key if usable.cluster is None else usable.cluster,
            usable.cluster_size,
            matrix[:, self.width :],
        )

    def _scores(self, usable: Usable) -> Floats:
        given = {a: usable.columns[n].as_numbers("a score") for a, n in self.score_columns.items()}
        if len(given) == 1:
            ((arm, values),) = given.items()
            return np.column_stack([values if a == arm else 1 - values for a in (0, 1)])
        scores = np.column_stack([given[arm] for arm in sorted(given)])
        return scores / scores.sum(axis=1, keepdims=True)


def with_first_levels(encoding: Encoding) -> Encoding:
    """A model needs no indicator for a category's first level, but it can be out of balance."""
    alone = {feature.parts[0] for feature in encoding.features if len(feature.parts) == 1}
    shown = {factor for factor, position in alone if position >= 0}
    extra = [
        Feature(f"{factor.label} = {level}", factor.label, ((factor, position),))
        for factor, levels in encoding.levels.items()
        if factor in shown and factor.column is not None and len(levels) > 2
        for position, level in enumerate(levels)
        if (factor, position) not in alone
    ]
    return replace(encoding, features=encoding.features + extra)
