"""A pass over the table: each piece is read anew, goes through some steps, and is summed up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dask.delayed import Delayed

from coarseipw._distributed.engine.tasks import Runner, merged, shared, task
from coarseipw._distributed.input.source import Source
from coarseipw._errors import InputError
from coarseipw._tables.pieces.piece import Partition, Piece


@dataclass(frozen=True)
class Scan:
    runner: Runner
    pieces: Sequence[Piece | Delayed]
    # Each step's function, and for each piece a second argument or None.
    steps: tuple[tuple[Delayed, Sequence[Any]], ...] = ()

    @classmethod
    def of(cls, source: Source, runner: Runner) -> Scan:
        if source.partitions is None:
            return cls(runner, source.pieces)
        pairs = zip(source.pieces, source.partitions, strict=True)
        return cls(runner, [task(_with_rows, piece, rows) for piece, rows in pairs])

    def then(self, step: Callable[..., Any], extras: Sequence[Any] | None = None) -> Scan:
        added = (shared(step), extras or [None] * len(self.pieces))
        return replace(self, steps=(*self.steps, added))

    def only(self, numbers: Sequence[int]) -> Scan:
        steps = tuple((step, [extras[i] for i in numbers]) for step, extras in self.steps)
        return Scan(self.runner, [self.pieces[i] for i in numbers], steps)

    def each(self, work: Callable[[Any], Any]) -> list[Delayed]:
        steps = self.then(work).steps
        return [
            task(_scan, piece, *(item for step, extras in steps for item in (step, extras[i])))
            for i, piece in enumerate(self.pieces)
        ]

    def merge(self, work: Callable[[Any], Any], merge: Callable[[Any, Any], Any]) -> Any:
        return self.runner.results([merged(merge, self.each(work))])[0]

    def sum(self, work: Callable[[Any], Any]) -> Any:
        return self.merge(work, added)


def added(first: Any, second: Any) -> Any:
    """`+`, position by position in a list or a named tuple. None stays None."""
    if isinstance(first, list | tuple):
        sums = [added(*pair) for pair in zip(first, second, strict=True)]
        return sums if isinstance(first, list) else type(first)(*sums)
    return None if first is None else first + second


def _with_rows(piece: Partition, frame: Any) -> Partition:
    return replace(piece, frame=frame)


def _scan(piece: Piece, *steps: Any) -> Any:
    value = piece
    try:
        for step, extra in zip(steps[::2], steps[1::2], strict=True):
            value = step(value) if extra is None else step(value, extra)
    except InputError as error:
        raise InputError(piece.placed(str(error))) from None
    return value
