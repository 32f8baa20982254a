"""How the results of single chunks add up to one for the table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from coarseipw._arrays import Floats


def added(first: Any, second: Any) -> Any:
    """`+`, position by position in a list or a tuple. None stays None."""
    if not isinstance(first, list | tuple):
        return None if first is None else first + second
    sums = [added(*pair) for pair in zip(first, second, strict=True)]
    return getattr(first, "_make", type(first))(sums)


@dataclass(frozen=True)
class Span:
    """The least and the greatest of some values. Adding two spans both."""

    low: Any
    high: Any

    @classmethod
    def of(cls, values: Floats) -> Span:
        return cls(values.min(), values.max()) if len(values) else cls(np.inf, -np.inf)

    @property
    def varies(self) -> bool:
        return bool(self.low < self.high)

    def __add__(self, other: Span) -> Span:
        return Span(min(self.low, other.low), max(self.high, other.high))


@dataclass(frozen=True)
class Leading:
    """The few largest of some tuples. Adding two keeps the largest of both."""

    items: list[Any]
    most: int

    def __add__(self, other: Leading) -> Leading:
        return Leading(sorted(self.items + other.items, reverse=True)[: self.most], self.most)
