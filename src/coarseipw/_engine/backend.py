"""What a `Dataset` needs of the place where its chunks lie, and the back end for memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Protocol

from coarseipw._threads import in_parallel, using_threads

Handle = Any  # a value, or a promise of one that only the back end can redeem


class Backend(Protocol):
    def session(self) -> AbstractContextManager[Any]:
        """Within it, the workers are at hand and keep what they were asked to. It can be nested."""

    def call(self, function: Callable[..., Any], *arguments: Handle) -> Handle: ...

    def each(
        self, function: Callable[..., Any], arguments: Sequence[Sequence[Handle]]
    ) -> Iterable[Handle]:
        """A call for each set of arguments, side by side."""

    def kept(self, handles: Iterable[Handle]) -> list[Handle]:
        """Values that stay for later passes. The list is emptied if they are let go."""

    def borrowed(self, handles: Iterable[Handle]) -> list[Handle]:
        """A list that is emptied when what they may refer to is let go. Nothing is computed."""

    def merged(self, merge: Callable[[Any, Any], Any], handles: Iterable[Handle]) -> Handle:
        """Combined in a fixed order, so that the bits never vary."""

    def values(self, handles: Iterable[Handle]) -> Iterator[Any]:
        """In order, and only a few at a time."""


@dataclass(frozen=True)
class InMemory:
    """This process and its threads. A handle is the value itself."""

    n_jobs: int = 1

    def session(self) -> AbstractContextManager[Any]:
        return using_threads(self.n_jobs)

    def call(self, function: Callable[..., Any], *arguments: Handle) -> Handle:
        return function(*arguments)

    def each(
        self, function: Callable[..., Any], arguments: Sequence[Sequence[Handle]]
    ) -> Iterable[Handle]:
        return in_parallel(partial(_spread, function), arguments)

    def kept(self, handles: Iterable[Handle]) -> list[Handle]:
        return list(handles)

    def borrowed(self, handles: Iterable[Handle]) -> list[Handle]:
        return list(handles)

    def merged(self, merge: Callable[[Any, Any], Any], handles: Iterable[Handle]) -> Handle:
        return reduce(merge, handles)

    def values(self, handles: Iterable[Handle]) -> Iterator[Any]:
        return iter(handles)


def _spread(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    return function(*arguments)
