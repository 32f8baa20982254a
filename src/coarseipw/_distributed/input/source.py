"""The pieces of the user's data, and the columns that the study needs of them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coarseipw._errors import InputError
from coarseipw._study.covariates.selection import chosen_terms
from coarseipw._study.covariates.terms import Term, columns_in
from coarseipw._study.roles import Roles
from coarseipw._tables.column import Column
from coarseipw._tables.options import ReadOptions, refuse_file_options
from coarseipw._tables.pieces.cutting import pieces_of_file
from coarseipw._tables.pieces.listing import columns_in_path
from coarseipw._tables.pieces.piece import Partition, Piece, WholeFile
from coarseipw._tables.table import Table
from coarseipw._wording import quoted


@dataclass(frozen=True)
class Source:
    pieces: Sequence[Piece]  # a Dask frame's are without their rows
    names: tuple[str, ...]  # the columns to read
    terms: list[Term] | None  # None where the covariates are the other columns
    unread: tuple[str, ...]  # the other columns
    partitions: Sequence[Any] | None = None  # a Dask frame's, as tasks

    @property
    def header(self) -> Table:
        """Every column, without rows."""
        return _without_rows([*self.names, *self.unread])


def file_source(path: str, files: Sequence[Path], roles: Roles, reading: ReadOptions) -> Source:
    pieces = []
    for file in files:
        whole = WholeFile(
            name=quoted(file, 200),
            reading=reading,
            path=os.path.abspath(file),
            from_folders=columns_in_path(file, path),
        )
        pieces += pieces_of_file(whole)
    try:
        names = pieces[0].table().names
    except InputError as error:
        raise InputError(pieces[0].placed(str(error))) from None
    return _source(pieces, names, roles)


def frame_source(frame: Any, roles: Roles, reading: ReadOptions) -> Source:
    refuse_file_options(reading, "a Dask frame")
    source = _source([], [str(name) for name in frame.columns], roles)
    # Optimising can fuse partitions, so they are counted after it.
    partitions = frame[[c for c in frame.columns if str(c) in source.names]].to_delayed()
    pieces = [Partition(name=f"partition {i}", reading=reading) for i in range(len(partitions))]
    return replace(source, pieces=pieces, partitions=partitions)


def _without_rows(names: Sequence[str]) -> Table:
    return Table(names, 0, lambda position: Column(names[position], np.zeros(0)))


def _source(pieces: Sequence[Piece], names: Sequence[str], roles: Roles) -> Source:
    table = _without_rows(names)
    given = [roles.treatment, roles.outcome, roles.weights, roles.cluster]
    given += score_names(roles.propensity, table)
    needed = {table.resolve(name) for name in given if name is not None}
    excluded = table.resolve_all(roles.exclude)
    table.resolve_all(roles.categorical)
    terms = None if roles.covariates is None else chosen_terms(roles.covariates, table)
    needed |= set(names) - set(excluded) if terms is None else set(columns_in(terms))
    table.resolve_all(needed)  # refuses two columns of one name
    unread = tuple(name for name in names if name not in needed)
    return Source(pieces, tuple(name for name in names if name in needed), terms, unread)


def score_names(propensity: Any, table: Table) -> list[Any]:
    if propensity is None:
        return []
    if isinstance(propensity, str) and not table.has(propensity):
        return [n if table.has(n) else n.rpartition("=")[2] for n in propensity.split(",")]
    if isinstance(propensity, Mapping):
        return list(propensity.values())
    return list(propensity) if isinstance(propensity, list | tuple) else [propensity]
