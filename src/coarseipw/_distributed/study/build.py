"""Check the whole table, and make a study of its sample and a scan of its encoded rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._distributed.engine.scan import Scan
from coarseipw._distributed.input.source import Source
from coarseipw._distributed.study.census import Census, take_census
from coarseipw._distributed.study.encoder import encoder_of
from coarseipw._distributed.study.remarks import (
    first_few,
    notes_on_dropped,
    recounted,
    warnings_on_dropped,
)
from coarseipw._distributed.study.sample import Sample, Sampler, sample_table
from coarseipw._distributed.study.schema import Schema, schema_of
from coarseipw._distributed.study.usable import usable_rows
from coarseipw._errors import InputError
from coarseipw._limits import MIN_ARM_ROWS
from coarseipw._nuisance.flexible.model import TREE_ROWS
from coarseipw._nuisance.sampling import sampling_rates
from coarseipw._progress import stage
from coarseipw._study.build import build_study
from coarseipw._study.covariates.encoding import Feature
from coarseipw._study.roles import Roles
from coarseipw._study.study import Dropped, Study
from coarseipw._study.treatment import require_rows
from coarseipw._tables.labels import number_label
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.pieces.survey import Survey, survey_of
from coarseipw._wording import Remarks, quoted


@dataclass(frozen=True)
class SplitStudy:
    sample: Study  # the rows to fit on; its notes, warnings and dropped rows are the table's
    unit: Ints  # the keys of the sample's rows, or of their clusters
    stands_for: Floats  # how many of the table's rows each stands for
    counts: Ints  # (k,) the table's rows in each arm
    rates: Floats  # (k,) each arm's share that was drawn
    mass_worth: float  # Σ mass / Σ mass² over the table
    features: Sequence[Feature]  # of `Rows.x` and then of `Rows.first_levels`
    scan: Scan  # of `Rows`

    @property
    def n(self) -> int:
        return int(self.counts.sum())


def split_study(
    scan: Scan, source: Source, roles: Roles, reading: ReadOptions, seed: int, remarks: Remarks
) -> SplitStudy:
    stage("Reading the data", 0.0)
    unread = source.unread if source.terms is None else None
    survey: Survey = scan.sum(partial(survey_of, source.names, unread))
    require_rows(survey.n_rows, survey.n_rows)
    schema = schema_of(survey, source, roles, style_from(reading))

    stage("Counting the rows", 0.05)
    scan = scan.then(partial(usable_rows, schema))
    census, scan = take_census(scan, schema, survey.n_rows, seed)
    require_rows(census.n, survey.n_rows)
    _require_outcomes(census, schema)

    stage("Drawing the sample", 0.1)
    strata, sizes = map(np.array, zip(*sorted(census.by_treatment.items()), strict=True))
    sampler = Sampler(schema, strata, sampling_rates(sizes, TREE_ROWS))
    sample: Sample = scan.merge(sampler.draw, sampler.merge)
    table = sample_table(sample, schema, source.pieces)
    study = build_study(table, _on_read_columns(roles, source), ReadOptions())
    encoder = encoder_of(study, sample, table, schema, roles, census)

    no_outcome = [census.left_out.no_outcome[value] for value in encoder.treatments]
    dropped = Dropped(
        census.left_out.no_treatment,
        dict(zip(study.levels, no_outcome, strict=True)) if any(no_outcome) else {},
        census.left_out.zero_weight,
    )
    notes = [*remarks.notes, *first_few(survey.notes), *notes_on_dropped(dropped)]
    warnings = [*remarks.warnings, *first_few(survey.warnings)]
    warnings += warnings_on_dropped(dropped, schema.treatment)
    study = replace(
        study,
        n_input=survey.n_rows,
        dropped=dropped,
        notes=(*notes, *recounted(study.notes, sample.values, census)),
        warnings=(*warnings, *recounted(study.warnings, sample.values, census)),
    )
    # A row chosen for its extreme outcome would mislead the models; one chosen for its
    # covariates cannot.
    rows = sampler.drawn_or_witness(sample, {*encoder.encoding.columns, *schema.scores})
    counts = np.array([census.by_treatment[value] for value in encoder.treatments])
    rates = np.bincount(study.arm, sample.is_drawn) / counts  # as they fell, not as they were set
    return SplitStudy(
        _on_rows(study, rows),
        sample.unit[rows],
        np.where(sample.is_drawn[rows], 1 / rates[study.arm[rows]], 1.0),
        counts,
        rates,
        census.mass**2 / census.squared_mass / census.n,
        encoder.encoding.features,
        scan.then(encoder),
    )


def _require_outcomes(census: Census, schema: Schema) -> None:
    """An arm without one usable row would be absent from the sample."""
    levels = schema.types[schema.treatment].blank.levels
    for value, count in sorted(census.left_out.no_outcome.items()):
        if value not in census.by_treatment:
            level = levels[int(value)] if levels else number_label(value)
            raise InputError(
                f"Too few rows in the arm {quoted(level)} of {quoted(schema.treatment)}: it has "
                f"0 usable rows and {count:,} without an outcome, and an arm needs {MIN_ARM_ROWS}. "
                "Correct the value, merge it with another level, or remove its rows."
            )


def _on_read_columns(roles: Roles, source: Source) -> Roles:
    header = source.header
    exclude, categorical = (
        [name for name in header.resolve_all(given) if name in source.names]
        for given in (roles.exclude, roles.categorical)
    )
    return replace(roles, exclude=exclude, categorical=categorical)


def _on_rows(study: Study, rows: Ints) -> Study:
    by_row = ("arm", "outcome", "rows", "survey_weights", "cluster", "scores")
    taken = {name: values[rows] for name in by_row if (values := getattr(study, name)) is not None}
    if "cluster" in taken:
        taken["cluster"] = np.unique(taken["cluster"], return_inverse=True)[1]
    covariates = replace(study.covariates, matrix=study.covariates.matrix[rows], variables=())
    return replace(study, covariates=covariates, **taken)
