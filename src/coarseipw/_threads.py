"""Share the cores between blocks of rows, without oversubscription."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

_threads: ContextVar[int] = ContextVar("threads", default=1)


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 - its BLAS must be loaded before it can be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _OneBlasThread:
    """The limit is the whole process's, so of overlapping calls the last to end lifts it."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.limit = _libraries().limit(limits=1, user_api="blas")
            self.users += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()


@contextmanager
def using_threads(n_jobs: int) -> Iterator[None]:
    """Run `in_parallel` on `n_jobs` threads (-1: every core), each with a one-thread BLAS.

    The cut into tasks never depends on the count, so neither do the answer's bits.
    """
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    token = _threads.set(cores if n_jobs == -1 else n_jobs)
    try:
        with _ONE_BLAS_THREAD:
            yield
    finally:
        _threads.reset(token)


def in_parallel(work: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """`map`, in order. Only a few results wait at a time, so summing them takes little memory."""
    threads = min(_threads.get(), len(items))
    if threads <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        for start in range(0, len(items), 4 * threads):
            yield from pool.map(work, items[start : start + 4 * threads])


def summed(work: Callable[[Item], Sequence[Any]], items: Sequence[Item]) -> list[Any]:
    """Add up the tuples of arrays that `work` returns, position by position."""
    results = in_parallel(work, items)
    totals = list(next(results))
    for result in results:
        totals = [total + part for total, part in zip(totals, result, strict=True)]
    return totals
