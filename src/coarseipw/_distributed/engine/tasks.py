"""Plain functions as Dask tasks, with errors that a user can read.

Whatever a task needs is in the graph and nothing is scattered, so Dask can redo the work of a
lost worker. Results are combined in a fixed order, so doing it again gives the same bits.
"""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any

import dask
from dask.delayed import Delayed, delayed
from distributed import Client, KilledWorker

from coarseipw._errors import InputError
from coarseipw._threads import using_threads

_FAN_IN = 8


class _Literal:
    """Keeps Dask from searching a value for tasks, and from rebuilding it."""

    def __init__(self, value: Any) -> None:
        self.value = value


class _Failure:
    """An error as a value: workers log nothing, and the first piece's error is the one shown."""

    def __init__(self, error: Exception) -> None:
        self.error = error


def _run(*wrapped: Any) -> Any:
    function, *arguments = (a.value if isinstance(a, _Literal) else a for a in wrapped)
    if failure := next((a for a in arguments if isinstance(a, _Failure)), None):
        return failure
    try:
        with using_threads(1):
            return function(*arguments)
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(f"On a worker:\n{traceback.format_exc()}")
        return _Failure(error)


def task(function: Callable[..., Any], *arguments: Any) -> Delayed:
    """A call to make later. An argument that is itself a task stands for its result."""
    wrapped = (a if isinstance(a, Delayed) else _Literal(a) for a in (function, *arguments))
    return delayed(_run, name=function.__name__.strip("_"), pure=False)(*wrapped)


def shared(value: Any) -> Delayed:
    """A value that many tasks need, which is then sent only once."""
    return task(_unchanged, value)


def _unchanged(value: Any) -> Any:
    return value


def merged(merge: Callable[[Any, Any], Any], parts: Sequence[Delayed]) -> Delayed:
    """Combine results in a tree, so that no process holds more than a few."""
    while len(parts) > 1:
        starts = range(0, len(parts), _FAN_IN)
        parts = [task(_merge, merge, *parts[start : start + _FAN_IN]) for start in starts]
    return parts[0]


def _merge(merge: Callable[[Any, Any], Any], *parts: Any) -> Any:
    return reduce(merge, parts)


def _gathered(client: Client, tasks: Sequence[Delayed]) -> Any:
    futures = client.compute(list(tasks), optimize_graph=False)
    # Waiting inside Dask would leave a coroutine behind on Ctrl-C, which prints a traceback.
    for future in futures:
        while not future.done() and client.status == "running":
            time.sleep(0.01)
    return client.gather(futures)


@dataclass(frozen=True)
class Runner:
    client: Client | None  # None for this process's threads
    n_jobs: int

    def results(self, tasks: Sequence[Delayed]) -> list[Any]:
        with self._explained():
            if self.client is None:
                values = dask.compute(*tasks, **self._on_threads)
            else:
                values = _gathered(self.client, tasks)
        for value in values:
            if isinstance(value, _Failure):
                raise value.error
        return list(values)

    def kept(self, tasks: Sequence[Delayed]) -> list[Delayed]:
        """The same tasks, with results that stay on the workers for later passes."""
        with self._explained():
            if self.client is None:
                return list(dask.persist(*tasks, **self._on_threads))
            return list(self.client.persist(list(tasks), optimize_graph=False))

    @property
    def _on_threads(self) -> dict[str, Any]:
        return {"scheduler": "threads", "num_workers": None if self.n_jobs == -1 else self.n_jobs}

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Our own errors come back as values, so what is raised is the cluster's or the frame's."""
        try:
            yield
        except KilledWorker:
            raise InputError(
                "Several workers died on the same piece of the table, most likely for lack of "
                "memory. Give each worker more, or use smaller files or partitions."
            ) from None
        except MemoryError:
            raise
        except Exception as error:
            is_lost = isinstance(error, CancelledError) or "Closed" in type(error).__name__
            if self.client is not None and (is_lost or self.client.status != "running"):
                raise InputError(
                    "The Dask scheduler was shut down or lost, or cancelled the work, before the "
                    "estimate was ready. Start it again, and run the estimate anew."
                ) from None
            cause = str(error).strip().partition("\n")[0][:300]
            raise InputError(
                f"Dask could not compute a piece of the table ({type(error).__name__}: {cause}). "
                "Check that no file is damaged, and that the scheduler and every worker have the "
                "same version of coarseipw."
            ) from error
