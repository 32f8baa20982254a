"""The rows of `target=` join the study as one more class, without treatment or outcome."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from coarseipw._arrays import Floats, blocks
from coarseipw._errors import InputError
from coarseipw._hashing import mixed
from coarseipw._limits import MIN_ROWS
from coarseipw._notices import about_covariates
from coarseipw._study.arguments import Arguments
from coarseipw._study.coding import positions_in
from coarseipw._study.roles import Roles
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._tables.frames import open_table
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table
from coarseipw._wording import listed, option, quoted, rows_have

_OF_STUDY_ALONE = ("propensity", "predictions", "folds", "partition", "balancing_score")


def with_target(study: Study, roles: Roles, reading: ReadOptions) -> tuple[Study, list[Rows]]:
    """The study, and any rows that join it."""
    if roles.target is None:
        return study, []
    if given := [role for role in _OF_STUDY_ALONE if role in study.design_columns]:
        raise InputError(
            f"{option(given[0])} has no values for the rows of {option('target')}. Leave it out."
        )
    try:
        rows, weights = _rows(study, roles, reading)
    except InputError as error:
        raise InputError(f"In the table of {option('target')}: {error}") from None
    strata = study.design.strata
    study = replace(
        study,
        n_outside=len(rows),
        design=replace(study.design, strata=(*strata, "the target table") if strata else ()),
        notices=(*study.notices, about_covariates.target_read(len(rows), weights)),
    )
    return study, [rows.take(cut) for cut in blocks(len(rows), 32_768)]


def _rows(study: Study, roles: Roles, reading: ReadOptions) -> tuple[Rows, str | None]:
    """The rows, and the column of their weights if they have the study's."""
    codes = reading.missing_values if isinstance(reading.missing_values, list | tuple) else None
    table = open_table(roles.target, ReadOptions(missing_values=codes))
    n, like = table.n_rows, study.sample
    if n < MIN_ROWS:
        raise InputError(f"It has {n} rows, and at least {MIN_ROWS} are needed.")
    _require_known_values(study, table)
    x, sources = study.encoder.apply(table)
    arguments, everyone = Arguments(table, style_from(reading), []), np.arange(n)
    for variable, source in zip(study.encoder.variables, sources, strict=True):
        values = x[:, source] if isinstance(source, int) else source
        arguments.require_finite(variable.name, values, everyone)
    weights = roles.weights if isinstance(roles.weights, str) and table.has(roles.weights) else None
    mass: Floats = (
        np.ones(n) if weights is None else arguments.numbers(weights, "weights", everyone)
    )
    if mass.min() <= 0:
        raise InputError(
            f"The weights in {quoted(weights)} must be above 0. Remove the other rows."
        )
    group = None
    if study.by is not None:
        group = positions_in(arguments.labels(study.by, "by", everyone), study.subgroups)
        if len(np.unique(group)) != len(study.subgroups) or np.isnan(group).any():
            raise InputError(f"{quoted(study.by)} must have the levels {listed(study.subgroups)}.")
    rows = Rows(
        np.full(n, -1),
        np.full(n, study.n_arms),
        np.zeros(n),
        np.zeros(n, dtype=bool),
        mass / mass.mean(),
        x,
        sources,
        outcome_parts=(np.zeros(n),) * len(like.outcome_parts),
        cluster=None if like.cluster is None else mixed(everyone.astype(np.uint64), 1),
        stratum=None if like.stratum is None else np.full(n, len(study.design.strata)),
        group=None if group is None else group.astype(np.intp),
        imputation=None if like.imputation is None else np.full(n, -1),
    )
    return rows, weights


def _require_known_values(study: Study, table: Table) -> None:
    unseen: Counter[str] = Counter()
    for encoding in study.encoder.encodings:
        encoding.apply(table, unseen)
    for name, count in unseen.items():
        raise InputError(
            f"{rows_have(count)} a level or a gap in {quoted(name)} that no row of the study has, "
            "so nothing is known of them. Recode or remove them."
        )
