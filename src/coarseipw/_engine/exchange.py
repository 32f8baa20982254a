"""Bring together what several chunks hold of one key, without moving their rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import getitem, or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coarseipw._arrays import Ints
from coarseipw._engine.backend import Backend, Handle
from coarseipw._searching import count_below

_KEYS_PER_BUCKET = 2_000_000
# There is a task for each chunk and bucket, so past this the buckets grow instead.
_MOST_BUCKETS = 64


class Keyed(NamedTuple):
    keys: Ints  # (m,) hashes, ascending and distinct
    values: NDArray[Any]  # (m, c)

    @classmethod
    def summing(cls, keys: Ints, values: NDArray[Any]) -> Keyed:
        distinct, position = np.unique(keys, return_inverse=True)
        sums = [np.bincount(position, column, len(distinct)) for column in values.T]
        return cls(distinct, np.column_stack(sums))

    @classmethod
    def counting(cls, keys: Ints) -> Keyed:
        distinct, counts = np.unique(keys, return_counts=True)
        return cls(distinct, counts.astype(np.uint32)[:, None])

    def look_up(self, keys: Ints, default: NDArray[Any]) -> NDArray[Any]:
        """(n, c) each key's values, or its row of `default` if the key is not here."""
        if not len(self.keys):
            return default
        position = np.minimum(count_below(self.keys, keys), len(self.keys) - 1)
        return np.where((self.keys[position] == keys)[:, None], self.values[position], default)


def on_totals(
    backend: Backend, work: Callable[[Keyed], Any], parts: Sequence[Handle], n_keys: int
) -> list[Handle]:
    """`work` on the sums over all chunks, one bucket of keys at a time."""
    return [backend.call(_on_totals, work, *bucket) for bucket in _buckets(backend, parts, n_keys)]


def counts_elsewhere(backend: Backend, counts: Sequence[Handle], n_keys: int) -> list[Handle]:
    """For each chunk, those of its keys that others have too: how often before it, and after."""
    buckets = _buckets(backend, counts, n_keys)
    replies = backend.kept([backend.call(_replies, *bucket) for bucket in buckets])
    has_keys = backend.merged(or_, [backend.call(_has_keys, reply) for reply in replies])
    if not next(backend.values([has_keys])):
        return [backend.call(getitem, replies[0], 0)] * len(counts)  # which spares many tasks
    return [
        backend.call(_joined, *(backend.call(getitem, reply, chunk) for reply in replies))
        for chunk in range(len(counts))
    ]


def _buckets(backend: Backend, parts: Sequence[Handle], n_keys: int) -> list[list[Handle]]:
    count = min(1 + n_keys // _KEYS_PER_BUCKET, _MOST_BUCKETS)
    if count == 1:
        return [list(parts)]
    return [
        [backend.call(_bucket, part, number, count) for part in parts] for number in range(count)
    ]


def _bucket(part: Keyed, number: int, count: int) -> Keyed:
    """Buckets are ranges of keys, so joining them in order keeps the keys sorted."""
    width = 2**64 // count + 1
    start = part.keys.searchsorted(np.uint64(number * width))
    end = part.keys.searchsorted(np.uint64(min((number + 1) * width, 2**64) - 1), "right")
    return Keyed(part.keys[start:end].copy(), part.values[start:end].copy())


def _has_keys(parts: Sequence[Keyed]) -> bool:
    return any(len(part.keys) for part in parts)


def _joined(*parts: Keyed) -> Keyed:
    return Keyed(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _on_totals(work: Callable[[Any], Any], *parts: Keyed) -> Any:
    return work(Keyed.summing(*_joined(*parts)))


def _replies(*parts: Keyed) -> list[Keyed]:
    keys = np.sort(np.concatenate([part.keys for part in parts]))
    spanning = np.unique(keys[1:][keys[1:] == keys[:-1]])
    if not len(spanning):
        return [Keyed(spanning, np.zeros((0, 2), np.int64))] * len(parts)
    seen, passed = np.zeros(len(spanning), np.int64), []
    for part in parts:
        position = np.minimum(np.searchsorted(spanning, part.keys), len(spanning) - 1)
        found = spanning[position] == part.keys
        position, before = position[found], seen[position[found]]
        seen[position] += part.values[found, 0]
        passed.append((position, before, seen[position]))
    return [
        Keyed(spanning[position], np.column_stack([before, seen[position] - through]))
        for position, before, through in passed
    ]
