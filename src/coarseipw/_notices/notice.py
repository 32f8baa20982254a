"""A note or a warning as a code with facts. Its sentence is made only when it is shown.

Each kind is a function in this package, decorated with `note` or `warning`. Its name is the
code, its parameters are the facts, and it returns the sentence. Its docstring is the manual's
entry: the cause, then "Remedy: " and what to do. Calling it gives the `Notice`.
"""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal, NamedTuple, ParamSpec

import numpy as np

Severity = Literal["note", "warning"]
Facts = ParamSpec("Facts")


@dataclass(frozen=True)
class Notice:
    """One note or warning, for a program to read. `str(notice)` is its sentence.

    Attributes:
        code: its kind, which stays the same from release to release.
        severity: `"note"` for what was done, or `"warning"` for what may make the answer wrong.
        facts: the names and numbers in the sentence, as plain values.
        place: the file that it is about, if the table comes in several; else None.
    """

    code: str
    severity: Severity
    facts: dict[str, Any] = field(hash=False)
    place: str | None = None

    def __str__(self) -> str:
        text = kinds()[self.code].wording(**self.facts)
        return text if self.place is None else f"In {self.place}: {text}"


class Kind(NamedTuple):
    severity: Severity
    wording: Callable[..., str]


_KINDS: dict[str, Kind] = {}


def note(wording: Callable[Facts, str]) -> Callable[Facts, Notice]:
    return _registered("note", wording)


def warning(wording: Callable[Facts, str]) -> Callable[Facts, Notice]:
    return _registered("warning", wording)


def _registered(severity: Severity, wording: Callable[Facts, str]) -> Callable[Facts, Notice]:
    code, signature = wording.__name__, inspect.signature(wording)
    assert code not in _KINDS, f"two kinds of notice have the code {code}"
    _KINDS[code] = Kind(severity, wording)

    def notice(*args: Facts.args, **kwargs: Facts.kwargs) -> Notice:
        facts = signature.bind(*args, **kwargs)
        facts.apply_defaults()
        return Notice(code, severity, _plain(facts.arguments))

    notice.__name__ = code
    return notice


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


@cache
def kinds() -> dict[str, Kind]:
    """Every kind, by its code."""
    for module in pkgutil.iter_modules(importlib.import_module(__package__).__path__):
        importlib.import_module(f"{__package__}.{module.name}")
    return _KINDS


def sentences(notices: Iterable[Notice], severity: Severity) -> tuple[str, ...]:
    """Options are spelled as `spelled_as` has it, and else as both keyword and flag."""
    return tuple(str(notice) for notice in notices if notice.severity == severity)


def placed(notice: Notice, place: str) -> Notice:
    return replace(notice, place=place)


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """In their order, without those that read the same as an earlier one."""
    return tuple({str(notice): notice for notice in notices}.values())
