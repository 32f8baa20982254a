"""Three passes make a study of the pieces: type the columns, learn the coding, and apply it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from coarseipw._engine.dataset import Dataset
from coarseipw._errors import InputError
from coarseipw._limits import MAX_LEVELS
from coarseipw._progress import stage
from coarseipw._study import arrange
from coarseipw._study.arguments import Arguments, Recount
from coarseipw._study.build import read_study
from coarseipw._study.coding import Coding
from coarseipw._study.completion import about_stacking
from coarseipw._study.covariates.both_models import BothModels
from coarseipw._study.in_pieces.origin import Origin
from coarseipw._study.in_pieces.pilot import Census, census_of
from coarseipw._study.in_pieces.schema import Schema, schema_of
from coarseipw._study.roles import Roles
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._study.treatment import require_rows
from coarseipw._study.usable import usable_rows
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import Style, style_from
from coarseipw._tables.pieces.piece import Partition, Piece, changed_meanwhile
from coarseipw._tables.pieces.survey import Survey, require_columns, survey_of
from coarseipw._tables.table import Table
from coarseipw._wording import option, quoted

if TYPE_CHECKING:
    from coarseipw._engine.on_dask import OnDask

_OTHER_COLUMNS = 16  # of eight bytes, that a row brings beside its covariates


def study_of_pieces(
    origin: Origin, backend: OnDask, roles: Roles, reading: ReadOptions
) -> tuple[Study, Dataset[Rows]]:
    """The study as its pilot shows it, with the counts of the whole table; and all its rows."""
    wanted, frames = frozenset(origin.names), [None] * len(origin.pieces)
    pieces = [replace(piece, wanted=wanted) for piece in origin.pieces]
    if origin.frame is not None:
        frames = backend.partitions(origin.frame)
        pieces = [Partition(name=f"partition {i}", reading=reading) for i in range(len(frames))]

    stage("Reading the data", 0.0)
    # Each file may stay parsed within its share of the room. A frame is the user's to persist.
    share = backend.room() // len(pieces) if origin.frame is None else 0
    unread = origin.unread if origin.takes_all else None
    survey_one = partial(_placed, partial(_surveyed, origin.names, unread, share))

    def surveyed() -> tuple[Survey, Counter[int], Dataset[Piece]]:
        given = Dataset.of(backend, pieces).map(_with_frame, Dataset.of(backend, frames))
        found = given.map(survey_one, Dataset.of(backend, range(len(pieces))))
        opened = found.map(itemgetter(2)).keep() if share else given
        return *found.sum(_without_piece, opened), opened

    survey, sizes, opened = surveyed()
    if agreed := survey.agreed():
        pieces = [replace(piece, reading=replace(piece.reading, agreed=agreed)) for piece in pieces]
        survey, sizes, opened = surveyed()

    def each(work: Callable[..., Any], extras: dict[int, Any]) -> Dataset[Any]:
        """`work(piece, extra)` on the pieces of these numbers."""
        own = Dataset.of(backend, list(extras.values()))
        return opened.only(list(extras)).map(partial(_placed, work), own)

    if roles.counts is None:
        require_rows(survey.n_rows, survey.n_rows)
    schema = schema_of(survey, origin, roles, style_from(reading))
    starts = np.cumsum([0, *(sizes[number] for number in range(len(pieces)))])

    stage("Counting the rows", 0.03)
    roles = _on_read_columns(roles, origin)
    rate = arrange.sample_size(len(origin.names)) / survey.n_rows
    counted = partial(_counted, schema, roles, rate)
    census: Census = each(counted, {n: int(starts[n]) for n in sorted(sizes)}).sum(_itself)
    table = census.pilot.table(partial(_located, pieces, starts))
    table.notices += [*origin.notices, *survey.notices, *about_stacking(origin.unread, roles)]
    read = read_study(table, roles, ReadOptions(), census.tally, Recount(*census[2:4]))
    for name in read.study.encoder.columns:
        if schema.types[name].is_hashed:
            raise InputError(
                f"{quoted(name)} has more levels than the {MAX_LEVELS:,} that a category may have. "
                f"Merge its levels, or leave it out with {option('exclude')}."
            )

    stage("Drawing the sample", 0.09)
    marks = {_piece_at(starts, mark[0]): mark for mark in sorted(census.fingerprints)}
    chunks = each(partial(_encoded, schema, read.coding, read.study.encoder), marks)
    width = 2 * len(read.study.covariates.names) + _OTHER_COLUMNS
    chunks.has_room = 8 * width * read.study.n < backend.room()
    named = tuple((piece.name, sizes[number]) for number, piece in enumerate(pieces))
    return replace(read.study, n_input=survey.n_rows, pieces=named), chunks.cache()


def _itself(value: Any) -> Any:
    return value


def _with_frame(piece: Piece, frame: Any) -> Piece:
    return replace(piece, frame=frame) if isinstance(piece, Partition) else piece


def _placed(work: Callable[..., Any], piece: Piece, extra: Any) -> Any:
    try:
        return work(piece, extra)
    except InputError as error:
        raise InputError(piece.placed(str(error))) from None


def _surveyed(
    names: tuple[str, ...], unread: tuple[str, ...] | None, room: int, piece: Piece, number: int
) -> tuple[Survey, Counter[int], Piece]:
    table = piece.table()
    require_columns(table, names, unread)
    if 8 * table.n_rows * len(names) < room:
        piece = replace(piece, parsed=table.parsed(names))
    survey = survey_of(names, piece, piece.parsed or table)
    return survey, +Counter({number: survey.n_rows}), piece


def _without_piece(found: tuple[Survey, Counter[int], Piece], _: Piece) -> tuple[Any, Any]:
    """Asking for the piece too has it kept in this very pass."""
    return found[:2]


def _counted(schema: Schema, roles: Roles, rate: float, piece: Piece, start: int) -> Census:
    table, keys = schema.read(piece)
    usable = usable_rows(Arguments(table, Style(), []), roles)
    return census_of(schema, rate, start, table, keys, usable)


def _encoded(
    schema: Schema, coding: Coding, covariates: BothModels, piece: Piece, mark: tuple[int, int]
) -> Rows:
    (start, fingerprint), (table, keys) = mark, schema.read(piece)
    if int(keys.sum()) != fingerprint:
        raise changed_meanwhile()
    arguments = Arguments(table, Style(), [])
    usable = usable_rows(arguments, coding.roles)
    rows, used = coding.rows(arguments, usable)[0], usable.rows
    x, sources = covariates.apply(
        Table(
            table.names,
            len(used),
            lambda position: table.load(position).take(used),
            lambda row: table.locate(int(used[row])),
        )
    )
    rows = replace(rows, position=start + used, x=x, sources=sources)
    # After a shuffle, a partition's rows may come in another order in each pass.
    return (
        rows.take(np.argsort(keys[used], kind="stable")) if isinstance(piece, Partition) else rows
    )


def _piece_at(starts: Any, position: int) -> int:
    return int(np.searchsorted(starts, position, side="right")) - 1


def _located(pieces: Sequence[Piece], starts: Any, position: int) -> str:
    number = _piece_at(starts, position)
    return pieces[number].locate(position - int(starts[number]))


def _on_read_columns(roles: Roles, origin: Origin) -> Roles:
    exclude, categorical = (
        [name for name in origin.header.resolve_all(given) if name in origin.names]
        for given in (roles.exclude, roles.categorical)
    )
    return replace(roles, exclude=exclude, categorical=categorical)
