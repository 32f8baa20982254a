"""Keep the user's names and labels from acting on a terminal or a spreadsheet."""

import re

# Control codes but for the newline, line separators, bidirectional marks, and what XML forbids.
_ACTIVE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069"
    "\ud800-\udfff\ufffe\uffff]"
)
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def terminal_text(text: str) -> str:
    """`text` with control codes spelled out, as in `\\x1b`. Newlines stay.

    Rich markup is left alone: print the result as `rich.text.Text`, or with `markup=False`.
    """
    return _ACTIVE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    return terminal_text(text).replace("\n", "\\n")


def spreadsheet_text(text: str) -> str:
    """`text` with an apostrophe in front if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
