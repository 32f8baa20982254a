"""Text as a category, with one level for all the spellings of a label."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

import numpy as np
import polars as pl

from coarseipw._arrays import Ints
from coarseipw._limits import MAX_LEVELS
from coarseipw._notices import about_cells
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column, labelled_column
from coarseipw._tables.labels import folded, level_key, plain_number, tidy

_ANSWERS = {
    **dict.fromkeys(["no", "n", "false", "0"], "0"),
    **dict.fromkeys(["yes", "y", "true", "1"], "1"),
}


def category_column(name: str, text: pl.Series, counts: Ints | int = 1) -> Column:
    """`text` is trimmed, and null where it is missing. Each cell stands for `counts` rows."""
    cells = pl.DataFrame({"label": text, "count": np.full(len(text), counts)})
    tally = cells.drop_nulls().group_by("label").sum()
    if len(tally) > 10 * MAX_LEVELS:  # identifiers, in which case may matter
        ranks = (text.rank("dense") - 1).cast(pl.Float64).to_numpy()
        return Column(name, ranks, tuple(tally["label"].sort()))

    spellings = tally.sort("count", "label", descending=[True, False])["label"].to_list()
    keys = [level_key(spelling) for spelling in spellings]
    if all(key in _ANSWERS for key in keys):
        keys = [_ANSWERS[key] for key in keys]
    groups: dict[str, list[str]] = {}
    for key, spelling in zip(keys, spellings, strict=True):
        groups.setdefault(key, []).append(spelling)
    position = {key: float(i) for i, key in enumerate(groups)}
    positions = text.replace_strict(
        spellings, [position[key] for key in keys], default=None, return_dtype=pl.Float64
    )
    numbers = [number for number in map(plain_number, groups) if number is not None]
    column = labelled_column(
        name,
        positions.to_numpy(),
        [tidy(group[0]) for group in groups.values()],
        numbers if len(numbers) == len(groups) and np.isfinite(numbers).all() else (),
    )
    merged = [group for group in groups.values() if len(group) > 1]
    if merged:
        column = column.noting(about_cells.spellings_merged(name, merged[0], len(merged) > 1))
    rows = dict(tally.iter_rows())
    totals = {group[0]: sum(rows[spelling] for spelling in group) for group in groups.values()}
    return column.noting(*_strays(name, totals))


def _strays(name: str, rows: dict[str, int]) -> Iterator[Notice]:
    """Rare labels that are one slip of the keys away from a common one."""
    if len(rows) > MAX_LEVELS:
        return
    # Two labels are one slip apart if leaving out a letter of each makes them the same.
    common = {key: label for label in rows if rows[label] >= 5 for key in _slips(label)}
    for label, count in rows.items():
        twins = (common[key] for key in _slips(label) if key in common)
        if twin := next((twin for twin in twins if rows[twin] >= 10 * count), None):
            yield about_cells.possible_misspelling(name, label, count, twin)
            return


def _slips(label: str) -> list[str]:
    """The label without accents and punctuation, and then without each letter of a long word."""
    plain = re.sub(r"[^\w\s+<>=-]|_", "", unicodedata.normalize("NFKD", folded(label)[:100]))
    if re.search("[0-9]", plain) or len(plain) < 2:  # B12 and B1.2 are different codes
        return []
    words = [word.span() for word in re.finditer(r"\w{4,}", plain)]
    return [plain, *(plain[:i] + plain[i + 1 :] for span in words for i in range(*span))]
