"""Check the whole table, and make a study of its sample and a scan of its encoded rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._data.arguments import Arguments
from coarseipw._data.build import build_study
from coarseipw._data.cells.style import Style, style_from
from coarseipw._data.column import Column
from coarseipw._data.covariates.encoding import Feature
from coarseipw._data.covariates.identifiers import why_no_covariate
from coarseipw._data.labels import number_label
from coarseipw._data.limits import MAX_ARMS, MAX_LEVELS, MIN_ARM_ROWS
from coarseipw._data.options import ReadOptions
from coarseipw._data.roles import Roles
from coarseipw._data.study import Dropped, Study
from coarseipw._data.supplied import _by_arm
from coarseipw._data.table import Table
from coarseipw._data.treatment import arms_of, require_rows
from coarseipw._data.wording import Remarks, counted, option, quoted
from coarseipw._distributed.engine.scan import Scan
from coarseipw._distributed.input.piece import Piece
from coarseipw._distributed.input.source import Source, empty_table, score_names
from coarseipw._distributed.study.census import Census, take_census
from coarseipw._distributed.study.column_types import ColumnType, column_type
from coarseipw._distributed.study.encoder import Encoder, with_first_levels
from coarseipw._distributed.study.remarks import notes_on_dropped, recounted, warnings_on_dropped
from coarseipw._distributed.study.sample import Sample, Sampler
from coarseipw._distributed.study.survey import Survey, survey_of
from coarseipw._distributed.study.usable import Schema, usable_rows
from coarseipw._errors import InputError
from coarseipw._models.flexible import TREE_ROWS
from coarseipw._models.sampling import sampling_rates
from coarseipw._progress import stage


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
    schema = _schema(survey, source, roles, style_from(reading))

    stage("Counting the rows", 0.05)
    scan = scan.then(partial(usable_rows, schema))
    census, scan = take_census(scan, schema, survey.n_rows, seed)
    require_rows(census.n, survey.n_rows)
    _require_outcomes(census, schema)

    stage("Drawing the sample", 0.1)
    sampler = _sampler(schema, census, source, roles)
    sample: Sample = scan.merge(sampler.draw, sampler.merge)
    table = _sample_table(sample, schema, source.pieces)
    study = build_study(table, _on_read_columns(roles, source), ReadOptions())
    encoder = _encoder(study, sample, table, schema, roles, census)

    no_outcome = [census.left_out.no_outcome[value] for value in encoder.treatments]
    dropped = Dropped(
        census.left_out.no_treatment,
        dict(zip(study.levels, no_outcome, strict=True)) if any(no_outcome) else {},
        census.left_out.zero_weight,
    )
    notes = [*remarks.notes, *_first_few(survey.notes), *notes_on_dropped(dropped)]
    warnings = [*remarks.warnings, *_first_few(survey.warnings)]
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


def _schema(survey: Survey, source: Source, roles: Roles, style: Style) -> Schema:
    header = empty_table([*source.names, *source.unread])
    treatment, outcome = header.resolve(roles.treatment), header.resolve(roles.outcome)
    weights, cluster = (
        n if n is None else header.resolve(n) for n in (roles.weights, roles.cluster)
    )
    scores = tuple(header.resolve_all(score_names(roles.propensity, header)))
    declared = header.resolve_all(roles.categorical)
    as_labels = {treatment, cluster, *declared, *_categories_in_formula(source)}
    types = {
        name: column_type(name, seen, name in as_labels, style)
        for name, seen in survey.columns.items()
    }
    for name in filter(None, (treatment, outcome, weights, *scores)):
        kind = types[name]
        if kind.blank.problem and not (kind.blank.levels and name in declared):
            raise InputError(kind.blank.problem)
        if kind.is_hashed or (name == treatment and survey.columns[name].labels is None):
            remedy = (
                f"group it into at most {MAX_ARMS} arms" if name == treatment else "use numbers"
            )
            raise InputError(
                f"{quoted(name)} has over {MAX_LEVELS:,} different labels or levels. Check that "
                f"it is the right column, and {remedy}."
            )
    # Saved row numbers often start anew in each file, and so depend on the split.
    content = [n for n in sorted(types) if why_no_covariate(Column(n, np.zeros(0))) is None]
    content += [n for n in (treatment, outcome, cluster) if n is not None and n not in content]
    return Schema(types, treatment, outcome, weights, cluster, scores, tuple(content))


def _categories_in_formula(source: Source) -> list[str]:
    return [n for term in source.terms or () for f in term if f.is_category for n in f.columns]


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


def _sampler(schema: Schema, census: Census, source: Source, roles: Roles) -> Sampler:
    declared = empty_table([*source.names, *source.unread]).resolve_all(roles.categorical)
    by_level = {name for name, kind in schema.types.items() if kind.blank.levels}
    by_level |= {*declared, *_categories_in_formula(source)}
    strata = sorted(census.by_treatment)
    rates = sampling_rates(np.array([census.by_treatment[s] for s in strata]), TREE_ROWS)
    return Sampler(schema, frozenset(by_level), np.array(strata), rates)


def _sample_table(sample: Sample, schema: Schema, pieces: Sequence[Piece]) -> Table:
    names = list(schema.types)

    def locate(row: int) -> str:
        piece, position = sample.place[row]
        return pieces[piece].locate(int(position))

    def load(position: int) -> Column:
        return _sample_column(schema.types[names[position]], sample.values[names[position]])

    return Table(names, len(sample.key), load, locate)


def _sample_column(kind: ColumnType, values: Floats) -> Column:
    column = replace(kind.blank, values=values)
    if kind.is_hashed:
        return replace(column.as_category(), codes=(), problem=column.problem)
    return column.without_unused_levels()


def _on_read_columns(roles: Roles, source: Source) -> Roles:
    header = empty_table([*source.names, *source.unread])
    exclude, categorical = (
        [name for name in header.resolve_all(given) if name in source.names]
        for given in (roles.exclude, roles.categorical)
    )
    return replace(roles, exclude=exclude, categorical=categorical)


def _encoder(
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
        given = _by_arm(arguments, roles.propensity, "propensity", arms) or {1: roles.propensity}
        score_columns = {arm: table.resolve(name) for arm, name in given.items()}
    wider, width = with_first_levels(encoding), len(encoding.features)
    return Encoder(schema, wider, width, treatments, event, score_columns, census.mass / census.n)


def _on_rows(study: Study, rows: Ints) -> Study:
    by_row = ("arm", "outcome", "rows", "survey_weights", "cluster", "scores")
    taken = {name: values[rows] for name in by_row if (values := getattr(study, name)) is not None}
    if "cluster" in taken:
        taken["cluster"] = np.unique(taken["cluster"], return_inverse=True)[1]
    covariates = replace(study.covariates, matrix=study.covariates.matrix[rows], variables=())
    return replace(study, covariates=covariates, **taken)


def _first_few(remarks: list[str], most: int = 5) -> list[str]:
    if len(remarks) <= most + 1:
        return remarks
    others = counted(len(remarks) - most, "more such remark")
    return [
        *remarks[:most],
        f"The files give {others}; `coarseipw inspect FILE` shows each file's.",
    ]
