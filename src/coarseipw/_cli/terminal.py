"""Standard output and error, the progress bar, and exit codes."""

from __future__ import annotations

import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from coarseipw._errors import InputError
from coarseipw._progress import TimeLeft, listening


def run(app: Callable[..., Any]) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names that the locale cannot spell
    try:
        # Windows would otherwise expand quoted patterns, and the ~ that begins a formula.
        app(prog_name="coarseipw", windows_expand_args=False)
    except InputError as error:
        _fail(str(error))
    except MemoryError:
        _fail("There is not enough memory. Use fewer covariates, or split the work with --workers.")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


def _fail(message: str) -> None:
    from coarseipw._views.escape import terminal_text

    print(f"Error: {terminal_text(message)}", file=sys.stderr)
    sys.exit(2)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False), flush=True)


def print_warnings(warnings: Iterable[str]) -> None:
    from coarseipw._views.escape import terminal_text

    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {terminal_text(warning)}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[None]:
    """Shown on standard error if that is a terminal, and gone when the work is done."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    text, left = TextColumn("{task.description}"), TextColumn("{task.fields[left]}")
    columns, console = (text, BarColumn(), TimeElapsedColumn(), left), Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        time_left = TimeLeft()
        task = bar.add_task("Starting", total=1, left=time_left)

        def show(description: str, done: float) -> None:
            time_left.reached(done)
            bar.update(task, description=description, completed=done)

        with listening(show):
            yield
