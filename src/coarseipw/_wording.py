"""Phrases for messages that both Python and command-line users read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from coarseipw._errors import InputError

Spelling = Literal["both", "keywords", "flags"]
_spelling: ContextVar[Spelling] = ContextVar("spelling", default="both")


@contextmanager
def spelled_as(spelling: Spelling) -> Iterator[None]:
    """Have `option` write keywords for Python, flags for the command, or both."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def option(name: str, value: str | int | None = None) -> str:
    """A keyword with its flag: `sep=";" (--sep ";")`."""
    keyword, flag = f"{name}=", "--" + name.replace("_", "-")
    if value is not None:
        literal = f'"{value}"' if isinstance(value, str) else str(value)
        keyword, flag = keyword + literal, f"{flag} {value if str(value).isalnum() else literal}"
    return {"both": f"{keyword} ({flag})", "keywords": keyword, "flags": flag}[_spelling.get()]


def quoted(text: object, width: int = 60) -> str:
    """The user's text, shortened, with control codes spelled out."""
    text = str(text)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def listed(items: Iterable[object], most: int = 8) -> str:
    """`'a', 'b' and 3 more`."""
    everything = list(items)
    shown = [quoted(item) for item in everything[:most]]
    if len(everything) > most:
        shown.append(f"{len(everything) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def amount(value: float) -> str:
    """Three digits, without an exponent where a user's units make thousands ordinary."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def rows_have(count: int) -> str:
    """`1 row has`, `63 rows have`."""
    return f"{counted(count, 'row')} {'has' if count == 1 else 'have'}"


def damaged_file(kind: str, cause: object) -> InputError:
    """The error for a file that its format's reader gave up on."""
    detail = str(cause).strip().partition("\n")[0][:150]
    return InputError(
        f"The {kind} file is cut short, damaged or locked ({detail}). Copy or export it again."
    )
