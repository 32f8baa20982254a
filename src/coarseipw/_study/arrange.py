"""Put a study's rows in a form that depends on what they hold, and not on where they lay.

A short table becomes one chunk, in an order that its content decides. A long one stays in chunks,
and its rows get keys from their content, by which a sample is drawn. Folds and every other draw
follow from that order or those keys, so sorting or splitting a table cannot move the answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import call

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._engine.backend import Backend
from coarseipw._engine.dataset import Dataset
from coarseipw._engine.exchange import Keyed
from coarseipw._hashing import content_keys, mixed, uniform
from coarseipw._notices import about_rows
from coarseipw._notices.notice import Notice
from coarseipw._searching import count_below
from coarseipw._study.rows import Rows
from coarseipw._study.sparse import SparseMatrix
from coarseipw._study.study import Covariates, Study

SAMPLE_ROWS = 100_000
_CHUNK_ROWS, _CHUNK_CELLS = 32_768, 16_000_000
_SAMPLE_CELLS, _LEAST_SAMPLE_ROWS = 20_000_000, 20_000


def sample_size(width: int) -> int:
    """A table with more rows is long, and so many are drawn from it. Fewer, if it is wide."""
    return min(SAMPLE_ROWS, max(_SAMPLE_CELLS // max(width, 1), _LEAST_SAMPLE_ROWS))


def in_chunks(tables: Sequence[Rows], backend: Backend) -> Dataset[Rows]:
    """Sparse covariates are opened anew in each pass, a chunk at a time."""
    x = tables[0].x
    n, width = x.shape
    is_short = n <= sample_size(width)
    size = SAMPLE_ROWS if is_short else min(_CHUNK_ROWS, _CHUNK_CELLS // max(width, 1))
    cuts = [partial(rows.take, cut) for rows in tables for cut in blocks(len(rows), size)]
    closed = Dataset.of(backend, cuts)
    closed.has_room = not isinstance(x, SparseMatrix)
    return closed.map(call)


def arranged(study: Study, chunks: Dataset[Rows], seed: int) -> Study:
    """`chunks` holds all the study's rows, in any order."""
    counts = np.append(study.counts, study.n_outside)
    # Arms go by their size, so that renaming them changes nothing.
    arm_rank = np.argsort(np.argsort(counts, kind="stable")).astype(float)
    n, most = int(counts.sum()), sample_size(len(study.covariates.names))
    if n <= most:
        rows = Rows.joined(chunks.collect())
        rows = rows.take(_canonical_order(study.covariates.on(rows), rows, arm_rank))
        rows = replace(rows, key=mixed(np.arange(n, dtype=np.uint64), mixed_seed(seed)))
        dataset = Dataset.whole(chunks.backend, _with_cluster_sizes(rows, None))
    else:
        dataset = _keyed(study, chunks, arm_rank, seed, n)
        rates = sampling_rates(counts, most)
        drawn = Rows.joined(dataset.map(partial(_drawn, rates)).collect())
        dataset.with_sample(_sample(_drawn(rates, drawn), counts))
    study = replace(
        study,
        rows=dataset,
        covariates=study.covariates.on(dataset.sample),
        design=replace(study.design, units=_units(study, dataset, n)),
    )
    return replace(study, notices=(*study.notices, *_about_arrangement(study)))


def mixed_seed(seed: int) -> Ints:
    return mixed(np.array([seed % 2**64], dtype=np.uint64), 0)


def sampling_rates(counts: Ints, most: int) -> Floats:
    """The share of each stratum to keep, so that about `most` rows remain and rare strata stay."""
    room, ascending = float(most), np.sort(counts)
    for position, count in enumerate(ascending):
        cap = room / (len(counts) - position)
        if count > cap:
            return np.minimum(1.0, cap / np.maximum(counts, 1))
        room -= count
    return np.ones(len(counts))


def copy_numbers(keys: Ints) -> Ints:
    """0, 1, ... along the rows that share a key."""
    ascending, steps = np.sort(keys), np.arange(len(keys))
    is_first = np.append(True, ascending[1:] != ascending[:-1])[: len(keys)]
    if is_first.all():
        return np.zeros(len(keys), dtype=np.intp)
    if is_first.sum() <= 256:  # a stable sort is slow, unless it is of bytes
        keys = count_below(ascending[is_first], keys).astype(np.uint8)
    order = np.argsort(keys, kind="stable")
    numbers = np.empty(len(keys), dtype=np.intp)
    numbers[order] = steps - np.maximum.accumulate(steps * is_first)
    return numbers


def _canonical_order(covariates: Covariates, rows: Rows, arm_rank: Floats) -> Ints:
    """By the covariates, whatever their units, signs, labels or order. The rest breaks ties."""
    profile = np.zeros(len(rows), dtype=np.uint64)
    for variable in covariates.variables:
        _, value, ties = np.unique(variable.values, return_inverse=True, return_counts=True)
        known = ties.sum() - np.isnan(variable.values).sum()
        from_median = np.abs(2 * ties.cumsum() - ties - known) * (not variable.levels)
        profile += mixed(mixed(ties.astype(np.uint64), 0), from_median)[value]
    order = np.argsort(profile)
    if np.diff(profile[order]).all():
        return order
    content = _content(covariates.order_by_name, arm_rank, rows)
    return np.lexsort((content, rows.y, rows.mass.round(9), arm_rank[rows.arm], profile))


def _content(order: list[int], arm_rank: Floats, rows: Rows) -> Ints:
    columns: list[Floats | None] = [*(rows.variable(j) for j in order), arm_rank[rows.arm], rows.y]
    columns += rows.outcome_parts
    columns += [rows.observed, rows.mass.astype(np.float32), rows.stratum, rows.folds]
    columns += [rows.level_set, None if rows.cluster is None else uniform(rows.cluster)]
    columns += [part.max(axis=1) for part in (rows.scores, rows.predictions) if part is not None]
    return content_keys((c.astype(float, copy=False) for c in columns if c is not None), len(rows))


def _keyed(
    study: Study, chunks: Dataset[Rows], arm_rank: Floats, seed: int, n: int
) -> Dataset[Rows]:
    content = chunks.map(partial(_content, study.covariates.order_by_name, arm_rank)).keep()
    copies = content.map(Keyed.counting).elsewhere(n)
    keyed = chunks.map(_with_keys, content.map(partial(_keys, seed), copies).keep())
    if study.design.is_clustered:
        keyed = keyed.map(_with_cluster_sizes, chunks.map(_cluster_counts).elsewhere(n))
    return keyed.cache()


def _keys(seed: int, content: Ints, elsewhere: Keyed) -> Ints:
    """Give equal rows different keys, lest they all fall in one fold, or all in the sample.

    The n copies of a row get the numbers 0 to n - 1 however they are split, and since they are
    equal it cannot matter which gets which.
    """
    before = elsewhere.look_up(content, np.zeros((len(content), 2), np.int64))[:, 0]
    return mixed(mixed(content, mixed_seed(seed)), copy_numbers(content) + before)


def _with_keys(rows: Rows, keys: Ints) -> Rows:
    return replace(rows, key=keys)


def _cluster_counts(rows: Rows) -> Keyed:
    assert rows.cluster is not None
    return Keyed.counting(rows.cluster)


def _with_cluster_sizes(rows: Rows, elsewhere: Keyed | None) -> Rows:
    if rows.cluster is None:
        return rows
    keys, position, sizes = np.unique(rows.cluster, return_inverse=True, return_counts=True)
    if elsewhere is not None:
        sizes += elsewhere.look_up(keys, np.zeros((len(keys), 2), np.int64)).sum(axis=1)
    return replace(rows, cluster_size=sizes[position])


def _drawn(rates: Floats, rows: Rows) -> Rows:
    """With a witness to each end of each column, since a model's range must hold every row.

    A row chosen for its outcome would mislead the models; one chosen for its covariates cannot.
    """
    assert rows.key is not None
    # The witness is the row that comes nearest to being drawn, so that few are added.
    luck = uniform(mixed(rows.key, 1)) / rates[rows.arm]
    is_drawn, kept = luck < 1, luck < 1
    for column in (*rows.x.T, *(() if rows.scores is None else rows.scores.T)):
        for end in (column.min(), column.max()) if len(rows) else ():
            at_end = np.flatnonzero(column == end)
            kept[at_end[luck[at_end].argmin()]] = True
    return replace(rows, inclusion=is_drawn * 1.0).take(np.flatnonzero(kept))


def _sample(rows: Rows, counts: Ints) -> Rows:
    assert rows.key is not None
    assert rows.inclusion is not None
    # The rates as they fell, not as they were set.
    rates = np.bincount(rows.arm, rows.inclusion, len(counts)) / np.maximum(counts, 1)
    inclusion = np.where(rows.inclusion, rates[rows.arm], 1.0)
    return replace(rows, inclusion=inclusion, mass=rows.mass / inclusion).take(np.argsort(rows.key))


def _units(study: Study, dataset: Dataset[Rows], n: int) -> tuple[int, ...]:
    if not (study.design.is_clustered or study.design.strata):
        return (n,)
    count = partial(_units_by_stratum, max(len(study.design.strata), 1))
    return tuple(dataset.map(_strata_of_units).sum_by_key(count, n).tolist())


def _strata_of_units(rows: Rows) -> Keyed:
    stratum = np.zeros(len(rows)) if rows.stratum is None else rows.stratum
    return Keyed.summing(rows.unit, np.column_stack([stratum, np.ones(len(rows))]))


def _units_by_stratum(strata: int, units: Keyed) -> Ints:
    stratum = np.rint(units.values[:, 0] / units.values[:, 1]).astype(np.intp)
    return np.bincount(stratum, minlength=strata)


def _about_arrangement(study: Study) -> Iterator[Notice]:
    if not study.rows.is_whole:
        yield about_rows.sample_used(len(study.sample), study.n)
    pairs = zip(study.design.strata, study.design.units, strict=False)
    if lonely := [stratum for stratum, units in pairs if units == 1]:
        yield about_rows.lonely_strata(lonely, "cluster" if study.design.is_clustered else "row")
