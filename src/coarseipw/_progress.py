"""Tell whoever listens which stage the work has reached, and how long the rest may take."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def stage(description: str, done: float) -> None:
    """`done` is the share of the work that lies behind, as measured on a long table."""
    if listener := _listener.get():
        listener(description, done)


class TimeLeft:
    """As text, it counts down to the end that the pace so far implies."""

    _LEAST_SECONDS = 10  # shorter work is mostly fixed costs, which say nothing of the pace

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._start = self._end = clock()

    def reached(self, done: float) -> None:
        elapsed = self._clock() - self._start
        if done > 0 and elapsed >= self._LEAST_SECONDS:
            self._end = self._start + elapsed / done

    def __str__(self) -> str:
        seconds = round(self._end - self._clock())
        return f"about {seconds // 60}:{seconds % 60:02} left" if seconds > 0 else ""
