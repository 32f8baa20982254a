"""The pieces of the user's data, and the columns that the study needs of them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from coarseipw._errors import InputError
from coarseipw._notices.notice import Notice
from coarseipw._study.arguments import is_name
from coarseipw._study.covariates.selection import chosen_terms
from coarseipw._study.covariates.terms import Term, columns_in
from coarseipw._study.roles import DESIGN_ROLES, Roles
from coarseipw._tables.column import Column
from coarseipw._tables.options import ReadOptions, refuse_file_options
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.pieces.cutting import pieces_of_file
from coarseipw._tables.pieces.listing import columns_in_path, files_of
from coarseipw._tables.pieces.piece import Piece, WholeFile
from coarseipw._tables.pieces.route import is_dask_frame, path_of, require_dask
from coarseipw._tables.table import Table
from coarseipw._wording import option, quoted

_BY_ARM = ("propensity", "predictions")


@dataclass(frozen=True)
class Origin:
    pieces: Sequence[Piece]  # of files
    names: tuple[str, ...]  # the columns to read
    unread: tuple[str, ...]  # the other columns
    by_role: dict[str, list[str]]
    terms: list[Term]  # of both models
    takes_all: bool  # whether the covariates are the other columns
    frame: Any = None  # or else a Dask frame, with only the columns to read
    notices: tuple[Notice, ...] = ()

    @property
    def header(self) -> Table:
        """Every column, without rows."""
        return _without_rows([*self.names, *self.unread])


def origin_of(data: Any, roles: Roles, reading: ReadOptions) -> Origin:
    """Whatever can be refused without a cluster is refused before one is started."""
    notices: list[Notice] = []
    path = path_of(data)
    files = [] if path is None else files_of(path, notices)
    require_dask(data)
    style_from(reading)
    if path is None:
        refuse_file_options(reading, "a Dask frame")
        origin = _origin([], [str(name) for name in data.columns], roles)
        return replace(origin, frame=data[[c for c in data.columns if str(c) in origin.names]])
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
    return replace(_origin(pieces, names, roles), notices=tuple(notices))


def require_cluster_options(data: Any, scheduler: Any, workers: Any) -> None:
    if scheduler is not None and workers is not None:
        raise InputError(
            f"{option('scheduler')} joins a cluster and {option('workers')} starts one. Give one."
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            f"{option('scheduler')} must be an address such as tcp://host:8786, not "
            f"{quoted(scheduler)}. A Client that is open already is used without it."
        )
    is_count = isinstance(workers, Integral) and not isinstance(workers, bool) and int(workers) > 0
    if workers is not None and not is_count:
        raise InputError(
            f"{option('workers')} must be a whole number from 1 up, not {quoted(workers)}."
        )
    if path_of(data) is None and not is_dask_frame(data):
        raise InputError(
            f"{option('scheduler' if workers is None else 'workers')} is for a Dask frame or for "
            f"files, not this {type(data).__name__}. Leave it out: a table in memory uses every "
            "core already."
        )


def _without_rows(names: Sequence[str]) -> Table:
    return Table(names, 0, lambda position: Column(names[position], np.zeros(0)))


def _origin(pieces: Sequence[Piece], names: Sequence[str], roles: Roles) -> Origin:
    table = _without_rows(names)
    by_role = {
        role: table.resolve_all(_names_in(role, value, table))
        for role in ("treatment", "outcome", "by", *DESIGN_ROLES)
        if (value := getattr(roles, role)) is not None
    }
    excluded = table.resolve_all(roles.exclude)
    table.resolve_all(roles.categorical)
    chosen = [own for own in (roles.covariates, roles.outcome_covariates) if own is not None]
    terms = [term for own in chosen for term in chosen_terms(own, table)]
    needed = {name for own in by_role.values() for name in own} | set(columns_in(terms))
    if roles.covariates is None:
        needed |= set(names) - set(excluded)
    table.resolve_all(needed)  # refuses two columns of one name
    read, unread = (tuple(n for n in names if (n in needed) == wanted) for wanted in (True, False))
    return Origin(pieces, read, unread, by_role, terms, roles.covariates is None)


def _names_in(role: str, value: Any, table: Table) -> list[Any]:
    if role in _BY_ARM and isinstance(value, str) and not table.has(value):
        return [n if table.has(n) else n.rpartition("=")[2] for n in value.split(",")]
    if role in _BY_ARM and isinstance(value, Mapping | list | tuple):
        names = list(value.values() if isinstance(value, Mapping) else value)
        if all(isinstance(name, str) for name in names):
            return names
    if not is_name(value):
        raise InputError(
            f"On a Dask frame, a folder or a cluster, {option(role)} must be a column's name, "
            f"not this {type(value).__name__}. Add the values to the table as a column."
        )
    return [value]
