"""Numbers that depend on what a row holds, and not on where it lies."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from coarseipw._arrays import Floats, Ints


def mixed(keys: Ints, salt: Ints | int) -> Ints:
    """A new, well-spread 64-bit key from a key and a number (the finaliser of SplitMix64)."""
    keys = keys + np.asarray(salt, dtype=np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def content_keys(columns: Iterable[Floats], n_rows: int) -> Ints:
    keys: Ints = np.zeros(n_rows, dtype=np.uint64)
    for values in columns:
        plain = values + 0.0  # zero has two bit patterns, and NaN has many
        plain[np.isnan(plain)] = np.nan
        bits = plain.view(np.uint64)
        keys += bits
        keys ^= np.right_shift(keys, np.uint64(31), out=bits)
        keys *= np.uint64(0xBF58476D1CE4E5B9)
        keys ^= np.right_shift(keys, np.uint64(29), out=bits)
    return mixed(keys, 0)


def uniform(keys: Ints) -> Floats:
    """In [0, 1), from a key's 53 high bits."""
    return (keys >> np.uint64(11)) * 2.0**-53


def label_numbers(labels: Sequence[str]) -> Floats:
    """A number for each label, the same on every process."""
    from pandas.util import hash_array

    return uniform(hash_array(np.array(labels, dtype=object), categorize=False))
