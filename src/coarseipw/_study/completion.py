"""The complete tables behind a study: its imputations, its complete rows, or itself."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from coarseipw._arrays import Bools, Ints
from coarseipw._engine.dataset import Dataset
from coarseipw._errors import InputError
from coarseipw._limits import MIN_ARM_ROWS
from coarseipw._notices import about_covariates
from coarseipw._notices.notice import Notice
from coarseipw._study.arrange import arranged
from coarseipw._study.imputer import Imputer
from coarseipw._study.roles import Roles
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._wording import option, quoted

IMPUTATIONS = 10
# As mice, Stata, SAS and SPSS call the column.
_NUMBERS_IMPUTATIONS = (".imp", "_mi_m", "_mj", "_imputation_", "imputation_", "imputation")


def about_stacking(names: Iterable[str], roles: Roles) -> Iterator[Notice]:
    for name in names if roles.imputation is None else ():
        if name.casefold() in _NUMBERS_IMPUTATIONS:
            yield about_covariates.imputations_stacked(name)


def completed(study: Study, chunks: Dataset[Rows], roles: Roles, seed: int) -> Iterator[Study]:
    """Each is arranged. They are made one at a time."""
    if study.imputations:
        yield from _stacked(study, chunks, seed)
        return
    incomplete = [v.name for v in study.covariates.variables if np.isnan(v.values).any()]
    if not incomplete or roles.missing_covariates == "indicator":
        yield arranged(study, chunks, seed)
    elif roles.missing_covariates == "drop":
        kept = _subset(study, chunks, _is_complete, seed, "the rows without a gap")
        notice = about_covariates.incomplete_rows_dropped(study.n - kept.n, incomplete)
        dropped = replace(study.dropped, no_covariate=study.n - kept.n)
        yield replace(kept, dropped=dropped, notices=(*kept.notices, notice))
    else:
        study = arranged(study, chunks, seed)
        notices = (*study.notices, about_covariates.gaps_imputed(incomplete, IMPUTATIONS))
        for number in range(IMPUTATIONS):
            filled = study.rows.map(Imputer.of(study, [seed, number]).filled).cache()
            yield _without_gaps(replace(study, rows=filled, notices=notices))


def _stacked(study: Study, chunks: Dataset[Rows], seed: int) -> Iterator[Study]:
    name, labels = study.design_columns["imputation"], study.imputations
    if labels[0] == "0" and any(np.isnan(v.values).any() for v in study.covariates.variables):
        notice = about_covariates.original_table_skipped(name)
        study, labels = replace(study, notices=(*study.notices, notice)), labels[1:]
    if len(labels) < 2:
        raise InputError(
            f"{option('imputation')} needs two or more imputed tables, and {quoted(name)} numbers "
            f"{len(labels)}. Leave it out."
        )
    for label in labels:
        is_in = partial(_is_in_table, study.imputations.index(label))
        own = _subset(study, chunks, is_in, seed, f"imputed table {quoted(label)}")
        yield replace(own, n_input=round(study.n_input / len(study.imputations)))


def _is_complete(rows: Rows) -> Bools:
    return ~np.isnan(np.column_stack(rows.variables)).any(axis=1)


def _is_in_table(number: int, rows: Rows) -> Bools:
    return (rows.imputation == number) | (rows.position < 0)


def _subset(
    study: Study, chunks: Dataset[Rows], keeps: Callable[[Rows], Bools], seed: int, words: str
) -> Study:
    chunks = chunks.map(partial(_kept, keeps))
    by_chunk = np.array(chunks.map(partial(_counted, study.n_arms)).collect())
    counts, seen = by_chunk.sum(axis=0)
    if seen[:-1].min() < MIN_ARM_ROWS:
        raise InputError(
            f"Arm {quoted(study.levels[seen[:-1].argmin()])} has only {seen[:-1].min()} among "
            f"{words}, and needs {MIN_ARM_ROWS} rows. Keep more rows, or use fewer covariates."
        )
    study = replace(study, counts=counts[:-1], seen=seen[:-1], n_outside=int(counts[-1]))
    filled = chunks.only(np.flatnonzero(by_chunk[:, 0].any(axis=1)).tolist())
    return _without_gaps(arranged(study, filled, seed))


def _kept(keeps: Callable[[Rows], Bools], rows: Rows) -> Rows:
    return rows.take(np.flatnonzero(keeps(rows)))


def _counted(n_arms: int, rows: Rows) -> tuple[Ints, Ints]:
    count = partial(np.bincount, minlength=n_arms + 1)
    return count(rows.arm), count(rows.arm[rows.observed])


def _without_gaps(study: Study) -> Study:
    """Without the indicators of gaps that are gone, or any other column that no longer varies."""
    kept = np.flatnonzero(np.ptp(study.sample.x, axis=0) > 0).tolist()
    rows, covariates, own = study.rows.map(partial(_columns, kept)), study.covariates, None
    names, sources = ([each[j] for j in kept] for each in (covariates.names, covariates.sources))
    if study.outcome_columns is not None:
        own = tuple(kept.index(j) for j in study.outcome_columns if j in kept)
    has_gaps = any(np.isnan(values).any() for values in rows.sample.variables)
    return replace(
        study,
        rows=rows,
        covariates=replace(covariates, names=tuple(names), sources=tuple(sources)).on(rows.sample),
        score_width=sum(j < study.score_width for j in kept),
        outcome_columns=own,
        notices=tuple(n for n in study.notices if has_gaps or n.code != "gaps_filled"),
    )


def _columns(kept: list[int], rows: Rows) -> Rows:
    return replace(rows, x=rows.x[:, kept], sources=rows.variables)
