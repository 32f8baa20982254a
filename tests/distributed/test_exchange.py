"""The exchange between pieces, against counting in one place."""

from collections import Counter

import numpy as np
import pytest

from coarseipw._engine.backend import InMemory
from coarseipw._engine.exchange import Keyed, counts_elsewhere, on_totals


@pytest.fixture
def pieces():
    rng = np.random.default_rng(0)
    keys = np.append(rng.integers(0, 2**64, 60, dtype=np.uint64), np.uint64([0, 2**64 - 1]))
    return [rng.choice(keys, size) for size in (90, 0, 1, 200, 30)]


@pytest.mark.parametrize("n_keys", [1, 12_000_000], ids=["one bucket", "seven"])
def test_each_piece_learns_the_counts_before_and_after_it(pieces, n_keys):
    counts = [Keyed.counting(keys) for keys in pieces]
    replies = counts_elsewhere(InMemory(), counts, n_keys)
    for number, (keys, reply) in enumerate(zip(pieces, replies, strict=True)):
        sides = (pieces[:number], pieces[number + 1 :])
        before, after = (Counter(key for piece in side for key in piece) for side in sides)
        found = reply.look_up(keys, np.zeros((len(keys), 2), int))
        assert found.tolist() == [[before[key], after[key]] for key in keys]


@pytest.mark.parametrize("n_keys", [1, 12_000_000], ids=["one bucket", "seven"])
def test_each_key_is_totalled_once(pieces, n_keys):
    parts = [Keyed.summing(keys, np.ones((len(keys), 1))) for keys in pieces]
    batches = on_totals(InMemory(), lambda own: own.values[:, 0], parts, n_keys)
    totals = np.concatenate(list(batches))
    assert sorted(totals) == sorted(Counter(np.concatenate(pieces)).values())
