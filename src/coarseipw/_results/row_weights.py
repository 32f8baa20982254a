"""Weights for use in another tool."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._diagnostics.findings import Findings
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.weighting import Weighted, Weighting
from coarseipw._notices.notice import Notice, sentences
from coarseipw._nuisance.models import Models
from coarseipw._results.by_row import coarse_scores, require_in_memory, spread_over
from coarseipw._results.diagnostics import Diagnostics
from coarseipw._views.sheets import sheet_of
from coarseipw._views.summary_text import aligned, remarks
from coarseipw._views.table_file import write_table
from coarseipw._wording import spelled_as

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Weights:
    """One value for each row of the input, in order. A row that was left out has weight 0.

    Attributes:
        notices: the code and the facts behind each of `notes` and `warnings`.
    """

    notices: tuple[Notice, ...]
    _models: Models
    _weighting: Weighting
    _is_stabilized: bool

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data."""
        return sentences(self.notices, "note")

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make the weights unfit, each with a remedy."""
        return sentences(self.notices, "warning")

    @property
    def weight(self) -> Floats:
        """The weight, times the survey weight or the count if there is one."""
        return self._array("weight")

    @property
    def score(self) -> Floats:
        """The chance of treatment; with three or more arms, of the row's own arm."""
        return self._array("score")

    @property
    def coarse_score(self) -> Floats:
        """The score after merging. The estimand's usual formula turns it into the weight."""
        return self._array("coarse_score")

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Those that need no outcome: balance, overlap, the outliers and the assumptions."""
        study = self._models.study
        findings = Findings(
            study.treatment,
            study.levels,
            len(self.warnings),
            design=(self._models, self._weighting),
            lacking="Effects and their sensitivity need an outcome. Use estimate for them.",
        )
        return Diagnostics(findings)

    def plot(self, kind: str = "balance", *, ax: Axes | None = None) -> Figure:
        """Draw `"balance"`, `"overlap"`, `"calibration"` or `"cells"`, as `Result.plot` does."""
        from coarseipw._views.plots.kinds import plot

        return plot(kind, self.diagnostics._findings, None, ax)

    def to_pandas(self) -> pd.DataFrame:
        """The table that `write` writes. It has the index of a pandas input."""
        import pandas as pd

        require_in_memory(self._models.study, "weights")
        return pd.DataFrame(next(self._tables()), index=self._models.study.index)

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `row` (from 1), `arm`, `score`, `coarse_score` and `weight`.

        The name ends in .csv, .tsv or .parquet. The file appears whole or not at all. A table in
        pieces is written one piece at a time, and `piece` names each row's file or partition.
        """
        write_table(self._tables(), path, overwrite)

    def __len__(self) -> int:
        return self._models.study.n_input

    def __repr__(self) -> str:
        with spelled_as("keywords"):
            return "\n\n".join(filter(None, [self._overview(), remarks("Warning", self.warnings)]))

    def _repr_html_(self) -> str:
        from coarseipw._views.pages.notebook import card

        sheet = sheet_of("weights", self.diagnostics.weights)
        return card([sheet], self._title, warnings=self.warnings, notes=self.notes)

    @property
    def _title(self) -> str:
        return f"Weights of {len(self):,} rows, for the effect on {self._weighting.population}"

    def _overview(self) -> str:
        study = self._models.study
        rows = [[study.treatment, "rows", "effective", "largest weight"]]
        for level, own, factor in zip(
            study.levels, self._weighting.totals, self._factors, strict=False
        ):
            sizes = [f"{own.rows:,}", f"{own.effective_size:,.0f}"]
            rows.append([level, *sizes, f"{own.weights.high * factor:.3g}"])
        return "\n\n".join([self._title, aligned(rows), remarks("Note", self.notes)])

    @property
    def _factors(self) -> Floats:
        """What each arm's weights are multiplied by."""
        totals = self._weighting.totals[: self._models.study.n_arms]
        return np.array([own.mass / own.target if self._is_stabilized else 1.0 for own in totals])

    def _array(self, name: str) -> Floats:
        require_in_memory(self._models.study, name)
        values: Floats = next(self._tables())[name]
        values.flags.writeable = False
        return values

    def _tables(self) -> Iterator[dict[str, Any]]:
        """One for each piece of the input; a table in memory is one piece."""
        study, weighting = self._models.study, self._weighting
        chunks = weighting.chunks.map(partial(_columns, self._factors), weighting.scores.values)
        labels, start = np.array([*study.levels, None], dtype=object), 0
        for (name, size), (position, values) in _by_piece(study.pieces, study.n_input, chunks):
            arm, score, coarse = spread_over(size, position - start, values[:, :3], np.nan, False).T
            yield {
                "row": start + np.arange(1, size + 1),
                **({"piece": np.full(size, name, dtype=object)} if study.pieces else {}),
                "arm": labels[np.rint(np.nan_to_num(arm, nan=-1)).astype(np.intp)],
                "score": score,
                "coarse_score": coarse,
                "weight": spread_over(size, position - start, values[:, 3], 0.0, True),
            }
            start += size


def _columns(factors: Floats, chunk: Weighted, scores: Floats) -> tuple[Ints, Floats]:
    """The rows' positions, and their arm, score, coarse score and weight."""
    rows, score, coarse = chunk.rows, chunk.rows.own(scores), chunk.rows.own(coarse_scores(chunk))
    if scores.shape[1] == 2:
        score, coarse = scores[:, 1], np.where(rows.arm == 1, coarse, 1 - coarse)
    weight = chunk.realised * np.append(factors, 0.0)[rows.arm]
    return rows.position, np.column_stack([rows.arm, score, coarse, weight])


def _by_piece(
    pieces: tuple[tuple[str, int], ...], n_input: int, chunks: Dataset[tuple[Ints, Floats]]
) -> Iterator[tuple[tuple[str, int], tuple[Ints, Floats]]]:
    """A piece's rows are in one chunk, or else all rows are at hand, in any order."""
    source, end = chunks.chunks(), 0
    position, values = np.zeros(0, dtype=np.intp), np.zeros((0, 4))
    for name, size in pieces or [("", n_input)]:
        end += size
        while (not pieces or position.max(initial=-1) < end) and (more := next(source, None)):
            position, values = np.append(position, more[0]), np.vstack([values, more[1]])
        inside = position < end
        yield (name, size), (position[inside], values[inside])
        position, values = position[~inside], values[~inside]
