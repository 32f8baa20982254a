"""A piece's usable rows, in an order and with keys that come from their content."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._distributed.engine.exchange import Keyed
from coarseipw._distributed.study.schema import Schema
from coarseipw._hashing import content_keys, mixed
from coarseipw._study.arguments import Arguments
from coarseipw._study.build import survey_weights_of
from coarseipw._tables.column import Column
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.pieces.piece import Piece, changed_meanwhile
from coarseipw._tables.table import Table
from coarseipw._wording import Remarks


class LeftOut(NamedTuple):
    no_treatment: int
    zero_weight: int
    no_outcome: Counter[float]  # by the treatment's value


@dataclass(frozen=True)
class Usable:
    columns: dict[str, Column]
    rows: Ints  # positions in the piece
    key: Ints  # ascending until the copies are numbered
    cluster: Ints | None  # keys
    mass: Floats
    left_out: LeftOut
    locate: Callable[[int], str]  # a position in the piece
    cluster_size: Ints | None = None  # in the whole table
    number: int = 0  # the piece's

    @property
    def fingerprint(self) -> int:
        return int(self.key.sum())


def usable_rows(schema: Schema, piece: Piece) -> Usable:
    raw = piece.table()
    names = list(schema.types)
    columns = {name: kind.conformed(raw.column(name)) for name, kind in schema.types.items()}
    # Problems were raised, or found not to matter, when the whole table was typed.
    table = Table(names, raw.n_rows, lambda i: replace(columns[names[i]], problem=None), raw.locate)
    arguments = Arguments(table, Style(), [], Remarks())

    treatment = columns[schema.treatment].values
    rows = np.flatnonzero(~np.isnan(treatment))
    no_treatment = raw.n_rows - len(rows)
    mass: Floats = np.ones(len(rows))
    if schema.weights is not None:
        mass = survey_weights_of(arguments, schema.weights, rows)
        rows, mass = rows[mass > 0], mass[mass > 0]
    zero_weight = raw.n_rows - no_treatment - len(rows)
    known = ~columns[schema.outcome].missing[rows]
    left_out = LeftOut(no_treatment, zero_weight, tally(treatment[rows[~known]]))
    rows, mass = rows[known], mass[known]

    for name in schema.scores:
        arguments.numbers(name, "propensity", rows)
    key = content_keys((columns[name].values[rows] for name in schema.content), len(rows))
    cluster = None
    if schema.cluster is not None:
        labels = arguments.labels(schema.cluster, "cluster", rows)
        cluster = content_keys([columns[labels.name].values[rows]], len(rows))
    order = np.argsort(key, kind="stable")
    rows = rows[order]
    for name, column in columns.items():
        columns[name] = replace(column, values=column.values[rows], exact=None)
    cluster = None if cluster is None else cluster[order]
    return Usable(columns, rows, key[order], cluster, mass[order], left_out, raw.locate)


def tally(values: Floats) -> Counter[float]:
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def unchanged(usable: Usable, expected: tuple[int, int]) -> Usable:
    number, fingerprint = expected
    if usable.fingerprint != fingerprint:
        raise changed_meanwhile()
    return replace(usable, number=number)


def with_numbered_copies(seed: int, usable: Usable, elsewhere: Keyed) -> Usable:
    """Give equal rows different keys, lest they all fall in one fold, or all in the sample.

    The n copies of a row get the numbers 0 to n - 1 however they are split, and since they are
    equal it cannot matter which gets which.
    """
    key, n = usable.key, len(usable.key)
    is_first = np.append(True, key[1:] != key[:-1])
    copy = np.arange(n) - np.maximum.accumulate(np.arange(n) * is_first)
    copy += elsewhere.look_up(key, np.zeros((n, 2), np.int64))[:, 0]
    return replace(usable, key=mixed(mixed(key, seed % 2**64), copy))


def with_cluster_sizes(usable: Usable, elsewhere: Keyed) -> Usable:
    assert usable.cluster is not None
    keys, position, here = np.unique(usable.cluster, return_inverse=True, return_counts=True)
    sizes = here + elsewhere.look_up(keys, np.zeros((len(keys), 2), np.int64)).sum(axis=1)
    return replace(usable, cluster_size=sizes[position])
