"""Work on in a forked process, where polars would wait forever for its parent's threads."""

from __future__ import annotations

import functools
import glob
import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from coarseipw._errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; import coarseipw._forking as f; f._serve()"


class _Process:
    # This module may be imported only after the fork, too late to have seen the parent.
    is_forked = (
        multiprocessing.parent_process() is not None
        and multiprocessing.get_start_method(allow_none=True) == "fork"
    )
    lost_polars = is_forked and "polars" in sys.modules
    had_polars = False  # whether its threads ran at the last fork
    helper: subprocess.Popen[bytes] | None = None
    lock = threading.Lock()


def _before_fork() -> None:
    names = []
    for path in glob.glob("/proc/self/task/*/comm"):
        with suppress(OSError):  # the thread has ended
            names.append(Path(path).read_bytes())
    is_running = re.search(rb"polars-\d|async-exec|tokio|rayon", b"".join(names)) or not names
    _Process.had_polars = "polars" in sys.modules and bool(is_running)


def _in_child() -> None:
    _Process.is_forked, _Process.helper, _Process.lock = True, None, threading.Lock()
    _Process.lost_polars |= _Process.had_polars


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_child)


def is_forked() -> bool:
    return _Process.is_forked


def refuse_after_fork(what: str) -> None:
    if _Process.lost_polars:
        raise InputError(
            f"A forked process cannot read {what} once its parent has used polars. Start it with "
            'multiprocessing.get_context("spawn"), or with joblib.'
        )


def fork_safe(function: Function) -> Function:
    """Where polars has lost its threads, call `function` in a new interpreter."""

    @functools.wraps(function)
    def safe(*arguments: Any) -> Any:
        return _in_helper(safe, arguments) if _Process.lost_polars else function(*arguments)

    return cast(Function, safe)


def _in_helper(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    # A pool's worker may not start a multiprocessing.Process. The helper ends with its pipe.
    with _Process.lock:
        helper = _Process.helper or subprocess.Popen(
            [sys.executable, "-c", _SERVE, *sys.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        _Process.helper = None  # an interrupted call would leave its answer to the next
        assert helper.stdin is not None
        assert helper.stdout is not None
        pickle.dump((function, arguments), helper.stdin)
        helper.stdin.flush()
        value = pickle.load(helper.stdout)
        _Process.helper = helper
    if isinstance(value, Exception):
        raise value
    return value


def _serve() -> None:
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps(function(*arguments))
            except Exception as error:
                answer = pickle.dumps(error)
            sys.stdout.buffer.write(answer)
            sys.stdout.buffer.flush()
