"""Text as a category, with one level for all the spellings of a label."""

from __future__ import annotations

import numpy as np
import polars as pl

from coarseipw._arrays import Ints
from coarseipw._limits import MAX_LEVELS
from coarseipw._notices import about_cells
from coarseipw._tables.column import Column, labelled_column
from coarseipw._tables.labels import level_key, plain_number, tidy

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
    if not merged:
        return column
    return column.noting(about_cells.spellings_merged(name, merged[0], len(merged) > 1))
