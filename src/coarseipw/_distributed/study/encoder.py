"""Encode every piece as the sample was encoded."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._distributed.study.census import Census
from coarseipw._distributed.study.sample import Sample
from coarseipw._distributed.study.schema import Schema
from coarseipw._distributed.study.usable import Usable
from coarseipw._errors import InputError
from coarseipw._limits import MAX_LEVELS
from coarseipw._study.arguments import Arguments
from coarseipw._study.covariates.encoding import Encoding, Feature
from coarseipw._study.roles import Roles
from coarseipw._study.study import Study
from coarseipw._study.supplied import given_by_arm
from coarseipw._study.treatment import arms_of
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.table import Table
from coarseipw._wording import Remarks, option, quoted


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


def encoder_of(
    study: Study, sample: Sample, table: Table, schema: Schema, roles: Roles, census: Census
) -> Encoder:
    """The coding that the sample's study chose, read back from its rows."""
    encoding = study.covariates.encoding
    assert encoding is not None
    assert study.outcome is not None
    for name in encoding.columns:
        if schema.types[name].is_hashed:
            raise InputError(
                f"{quoted(name)} has more levels than the {MAX_LEVELS:,} that a category may have. "
                f"Merge its levels, or leave it out with {option('exclude')}."
            )
    treatments = sample.values[schema.treatment][np.unique(study.arm, return_index=True)[1]]
    event = None
    if study.event is not None:
        event = float(np.append(sample.values[schema.outcome][study.outcome == 1], np.nan)[0])
    score_columns = {}
    if roles.propensity is not None:
        arguments = Arguments(table, Style(), [], Remarks())
        arms = arms_of(table.column(schema.treatment), roles, Remarks())
        given = given_by_arm(arguments, roles.propensity, "propensity", arms) or {
            1: roles.propensity
        }
        score_columns = {arm: table.resolve(name) for arm, name in given.items()}
    wider, width = with_first_levels(encoding), len(encoding.features)
    return Encoder(schema, wider, width, treatments, event, score_columns, census.mass / census.n)
