"""The array types that pass between layers, and how long arrays are cut into blocks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs type a weighted bincount as whole numbers, so this cannot insist on floats.
Floats = NDArray[Any]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# Work on this many rows at a time, so that temporaries stay in the processor's cache.
BLOCK_ROWS = 4096


def blocks(n: int, size: int = BLOCK_ROWS) -> list[slice]:
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def rows_of(table: Floats, rows: Ints) -> Floats:
    """`table[rows]`, stored by column."""
    if table.flags.f_contiguous:
        return table.T.take(rows, axis=-1).T
    return np.asfortranarray(table[rows])


def only_where(mask: Bools, values: Floats) -> Floats:
    """`np.where(mask, values, 0.0)` without its branches. A product would turn infinity to NaN."""
    return (np.asarray(values, float).view(np.int64) * mask).view(float)
