"""Make a chunk's value smaller without loss, for when it may have to go to disk and back."""

from __future__ import annotations

import io
import pickle
from typing import Any

import numpy as np

Packed = tuple[bytes, list[Any]]  # a pickle, and the memory of the arrays in it


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is not np.ndarray or value.dtype.kind not in "biuf" or not value.size:
            return NotImplemented
        first = value.flat[0]
        if value.flat[-1] == first and (value == first).all():
            return np.full, (value.shape, first)
        if value.dtype.kind in "iu":
            narrow = np.result_type(*map(np.min_scalar_type, (value.min(), value.max())))
            if narrow.itemsize < value.itemsize:
                return np.asarray, (value.astype(narrow), value.dtype)
        return NotImplemented


def packed(value: Any) -> Packed:
    """An array of one value becomes that value, and whole numbers get their narrowest type."""
    file, buffers = io.BytesIO(), list[pickle.PickleBuffer]()
    _Packer(file, 5, buffer_callback=buffers.append).dump(value)
    return file.getvalue(), [np.asarray(buffer.raw()) for buffer in buffers]


def unpacked(value: Packed) -> Any:
    return pickle.loads(value[0], buffers=value[1])
