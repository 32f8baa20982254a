"""Which of two labels means that something happened, and which that nothing did."""

from __future__ import annotations

import re

from coarseipw._tables.column import Column
from coarseipw._tables.labels import folded

_ABSENT = re.compile(
    r"(no|not|non|none|never|without|control|controls|ctrl|placebo|sham|usual|comparison)\b.*"
    r"|n|false|0|untreated|unexposed|nonsmoker|nothing|reference|baseline|standard( of)? care"
    r"|absent|negative|neg|alive|survived|censored|nein|nee|nej|não|falsch|faux|falso|kontrolle"
)
_PRESENT = re.compile(
    r"(yes|treated|intervention|exposed)\b.*|y|true|treat|treatment( group| arm)?|active"
    r"|experimental|case|event|present|positive|pos|dead|died|death|success|ja|oui|s[ií]|sì|sim"
    r"|wahr|vrai|verdadero"
)
_NEGATION = re.compile(r"(?:didnot|without|never|not|non|no|un|in)")
_PAIRS = ({"t", "f"}, {"t", "c"})


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(label)))


def polarity(label: str) -> int:
    """-1 for a label such as "no" or "control", 1 for "yes" or "treated", else 0."""
    words = _words(label)
    return -1 if _ABSENT.fullmatch(words) else 1 if _PRESENT.fullmatch(words) else 0


def _negates(label: str, other: str) -> bool:
    whole, stem = (_words(text).replace(" ", "") for text in (label, other))
    return whole.endswith(stem) and bool(_NEGATION.fullmatch(whole.removesuffix(stem)))


def positive_level(column: Column) -> tuple[int, bool]:
    """Of two levels, the one that is "yes", and whether that is a mere guess."""
    first, second = column.levels
    if _negates(first, second) or _negates(second, first):
        return int(_negates(first, second)), False
    if polarity(first) != polarity(second):
        return int(polarity(second) > polarity(first)), False
    if {folded(first), folded(second)} in _PAIRS:
        return int(folded(second) == "t"), False
    if column.ordered:
        return 1, False
    if column.codes:
        return int(column.codes[1] > column.codes[0]), min(column.codes) > 0
    return 1, True


def baseline_level(column: Column) -> int:
    """Of several levels, the one that plainly means no treatment, else the first."""
    if (
        not column.ordered
        and 0 in column.codes
        and not any(polarity(level) < 0 for level in column.levels)
    ):
        return column.codes.index(0)
    absent = [i for i, level in enumerate(column.levels) if polarity(level) < 0]
    return absent[0] if absent else 0
