"""Connect to a scheduler, or start workers on this machine and stop them again."""

from __future__ import annotations

import ctypes
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker

import dask
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster, Status, Worker
from distributed.system import MEMORY_LIMIT
from distributed.utils import silence_logging_cmgr, thread_state

from coarseipw._errors import InputError
from coarseipw._wording import option, quoted

# Dask has glibc give back every freed array at once, so each block of rows would fault its
# temporaries in anew.
WORKER_ENVIRONMENT = {
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "POLARS_MAX_THREADS": "1",
}


@contextmanager
def client_for(scheduler: str | None, workers: int | None) -> Iterator[Client | None]:
    """With neither, the user's own client, or None to work on this process's threads."""
    with ExitStack() as stack:
        if workers is not None:
            yield _with_local_workers(stack, workers)
        elif scheduler is not None:
            yield _connected(stack, scheduler)
        else:
            yield _current_client()


def wake_if_paused(dask_worker: Worker) -> None:
    """Dask pauses a full worker and moves its data to disk. If glibc keeps the memory that this
    frees, the worker still looks full, and would stay paused for ever."""
    if dask_worker.status is Status.paused and sys.platform == "linux":
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)


def _current_client() -> Client | None:
    # A task that waited for other tasks would hold the very thread that they need.
    if getattr(thread_state, "key", None) is not None:
        return None
    try:
        return Client.current()
    except ValueError:
        return None


def _connected(stack: ExitStack, address: str) -> Client:
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {quoted(address, 200)} ({error}). Check the address "
            f"and that the scheduler is running, or use {option('workers')} on this machine."
        ) from None
    stack.callback(_close_quietly, client)
    patience = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    try:
        # An adaptive cluster starts its first worker only once there is work.
        stack.callback(client.submit(int, pure=False).release)
        client.wait_for_workers(1, timeout=patience)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {quoted(address, 200)} has had no worker for {patience:g} seconds. "
            f"Start some with: dask worker {address}"
        ) from None
    return client


def _close_quietly(client: Client) -> None:
    """A client that is trying to reach a lost scheduler logs a traceback as it closes."""
    with silence_logging_cmgr(logging.CRITICAL):
        client.close()


def _with_local_workers(stack: ExitStack, workers: int) -> Client:
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="coarseipw-"))
    # Ctrl-C interrupts only the main thread. Leaving the pool waits for the start to end, so
    # that there is never a half-started cluster that nothing would stop.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(_start, stack, workers, folder).result()


def _start(stack: ExitStack, workers: int, folder: str) -> Client:
    _shield_from_interrupts()
    key = "distributed.nanny.pre-spawn-environ"
    environment = dask.config.get(key) | WORKER_ENVIRONMENT
    # Dask passes these on by setting them in this process, and leaves them set.
    stack.callback(_restore, {n: os.environ.get(n) for n in (*environment, "PYTHONHASHSEED")})
    stack.enter_context(dask.config.set({"temporary-directory": folder, key: environment}))
    try:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # Even without a dashboard, the scheduler would take the well-known port 8787.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
            memory_limit=MEMORY_LIMIT // workers,
        )
    except RuntimeError as error:
        raise InputError(
            f"The workers could not be started ({error}). Each imports the main script anew, so "
            'in a script, put the call under `if __name__ == "__main__":`.'
        ) from None
    stack.callback(cluster.close)
    client = Client(cluster, set_as_default=False)
    stack.callback(client.close)
    return client


def _restore(environment: dict[str, str | None]) -> None:
    for name, value in environment.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _shield_from_interrupts() -> None:
    """A terminal sends Ctrl-C to the workers too, which would print tracebacks and restart.

    Threads and processes inherit this thread's mask, so only the main thread hears it.
    """
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # its first start would clear the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
