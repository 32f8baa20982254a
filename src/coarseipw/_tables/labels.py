"""How names and labels are printed, compared and sorted."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


def composed(text: str) -> str:
    """With each accented letter as one character, even if typed in an ASCII locale."""
    if text.isascii():
        return text
    with suppress(UnicodeError):  # there, the bytes of a UTF-8 argument arrive as surrogates
        text = text.encode(errors="surrogateescape").decode()
    return unicodedata.normalize("NFC", text)


def tidy(text: str) -> str:
    """Without the differences that a reader cannot see."""
    return " ".join(composed(text).translate(_INVISIBLE).split())


def folded(text: str) -> str:
    """The same for spellings that differ only in spaces and letter case."""
    return tidy(text).casefold()


def level_key(label: str) -> str:
    """The same for two spellings of one level. The genotypes AA, Aa and aa stay apart."""
    key = folded(label)
    return tidy(label) if len(key) == 2 and key[0] == key[1] else key


def natural_order(label: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that ignores case and puts "6-10" before "11+"."""
    parts = re.split(r"([0-9]+)", folded(label))
    digits = [part.lstrip("0") for part in parts]
    return [(len(digits[i]), digits[i]) if i % 2 else p for i, p in enumerate(parts)], label


def number_label(value: float) -> str:
    """A number as the user would write it: "1", not "1.0"."""
    value = float(value)
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


def plain_number(text: object) -> float | None:
    """The number that `text` is or plainly spells, if any."""
    try:
        return None if "_" in str(text) else float(text)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
