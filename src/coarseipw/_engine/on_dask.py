"""The Dask back end: plain functions as tasks, with errors that a user can read.

Whatever a task needs is in the graph and nothing is scattered, so Dask can redo the work of a
lost worker. Results are combined in a fixed order, so doing it again gives the same bits.
"""

from __future__ import annotations

import time
import traceback
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import cycle
from typing import Any

import dask
from dask.delayed import Delayed, delayed
from distributed import Client, KilledWorker, futures_of
from distributed.system import MEMORY_LIMIT

from coarseipw._engine.backend import Handle
from coarseipw._engine.cluster import client_for, wake_if_paused
from coarseipw._errors import InputError
from coarseipw._threads import using_threads
from coarseipw._wording import option

_FAN_IN = 8
_SECONDS_BETWEEN_LOOKS = 2  # for paused workers
_SHARE_TO_HOLD = 0.25  # of the workers' memory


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


def _task(function: Any, *arguments: Any, name: str = "coarseipw") -> Delayed:
    """A call to make later. An argument that is itself a task stands for its result."""
    wrapped = (a if isinstance(a, Delayed) else _Literal(a) for a in (function, *arguments))
    return delayed(_run, name="coarseipw")(*wrapped, dask_key_name=f"{name}-{uuid.uuid4().hex}")


def _unchanged(value: Any) -> Any:
    return value


def _merge(merge: Callable[[Any, Any], Any], *parts: Any) -> Any:
    return reduce(merge, parts)


def _gathered(client: Client, tasks: Sequence[Handle]) -> Any:
    futures = client.compute(list(tasks), optimize_graph=False)
    looked = time.monotonic()
    # Waiting inside Dask would leave a coroutine behind on Ctrl-C, which prints a traceback.
    for future in futures:
        while not future.done() and client.status == "running":
            time.sleep(0.01)
            if time.monotonic() - looked > _SECONDS_BETWEEN_LOOKS:
                client.run(wake_if_paused, on_error="ignore")
                looked = time.monotonic()
    return client.gather(futures)


class _Kept(list[Handle]):
    """Unlike a list, it can be referred to weakly."""


@dataclass
class OnDask:
    """A scheduler's workers, new ones, the open client's, or else this process's threads.

    Between sessions it holds nothing. A later one reaches the workers anew, and redoes their work.
    """

    scheduler: str | None
    workers: int | None
    n_jobs: int
    _client: Client | None = None
    _kept: list[weakref.ref[_Kept]] | None = None  # None between sessions

    @contextmanager
    def session(self) -> Iterator[None]:
        if self._kept is not None:
            yield
            return
        with using_threads(self.n_jobs), client_for(self.scheduler, self.workers) as self._client:
            self._kept = []
            try:
                yield
            finally:
                for reference in self._kept:
                    (reference() or []).clear()
                self._client = self._kept = None

    def partitions(self, frame: Any) -> list[Handle]:
        """A Dask frame's partitions, planned for this back end's workers."""
        if (self.scheduler or self.workers) and not self._owns(futures_of(frame)):
            raise InputError(
                "The frame is persisted on the open Client, whose data other workers cannot "
                f"reach. Leave out {option('workers' if self.workers else 'scheduler')} to use "
                "that Client."
            )
        # Left to itself Dask may shuffle through a folder, which other machines do not see.
        plan = {} if self._client is None else {"dataframe.shuffle.method": "tasks"}
        with dask.config.set(plan):
            return list(frame.to_delayed())

    def room(self) -> int:
        """How many bytes are better held than computed anew in each pass."""
        if self._client is None:
            return int(_SHARE_TO_HOLD * MEMORY_LIMIT / 2)
        return int(_SHARE_TO_HOLD * sum(w["memory_limit"] or 0 for w in self._workers()))

    def call(self, function: Callable[..., Any], *arguments: Handle) -> Handle:
        return _task(function, *arguments)

    def each(
        self, function: Callable[..., Any], arguments: Sequence[Sequence[Handle]]
    ) -> list[Handle]:
        # A task starts only where one of its inputs lies, so one copy would draw all to one worker.
        copies = [_task(_unchanged, function) for _ in range(len(self._workers()) or 1)]
        # Dask learns how long tasks take by their name, and moves only those that are worth it.
        return [
            _task(copy, *own, name="coarseipw_piece") for copy, own in zip(cycle(copies), arguments)
        ]

    def kept(self, handles: Iterable[Handle]) -> list[Handle]:
        with self._explained():
            if self._client is None:
                return self.borrowed(dask.persist(*handles, **self._on_threads))
            return self.borrowed(self._client.persist(list(handles), optimize_graph=False))

    def borrowed(self, handles: Iterable[Handle]) -> list[Handle]:
        assert self._kept is not None
        kept = _Kept(handles)
        self._kept.append(weakref.ref(kept))
        return kept

    def merged(self, merge: Callable[[Any, Any], Any], handles: Iterable[Handle]) -> Handle:
        """In a tree, so that no process holds more than a few results."""
        parts = list(handles)
        while len(parts) > 1:
            starts = range(0, len(parts), _FAN_IN)
            parts = [_task(_merge, merge, *parts[start : start + _FAN_IN]) for start in starts]
        return parts[0]

    def values(self, handles: Iterable[Handle]) -> Iterator[Any]:
        tasks = list(handles)
        for start in range(0, len(tasks), _FAN_IN):
            with self._explained():
                if self._client is None:
                    values = dask.compute(*tasks[start : start + _FAN_IN], **self._on_threads)
                else:
                    values = _gathered(self._client, tasks[start : start + _FAN_IN])
            for value in values:
                if isinstance(value, _Failure):
                    raise value.error
                yield value

    def _workers(self) -> list[dict[str, Any]]:
        if self._client is None:
            return []
        with self._explained():
            return list(self._client.scheduler_info()["workers"].values())

    def _owns(self, futures: Sequence[Any]) -> bool:
        assert self._client is not None
        address = self._client.scheduler_info()["address"]
        return all(future.client.scheduler_info()["address"] == address for future in futures[:1])

    @property
    def _on_threads(self) -> dict[str, Any]:
        threads = None if self.n_jobs == -1 else self.n_jobs
        return {"scheduler": "threads", "num_workers": threads, "optimize_graph": False}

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
            if self._client is not None and (is_lost or self._client.status != "running"):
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
