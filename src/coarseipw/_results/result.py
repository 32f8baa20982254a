"""The answer of one method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from coarseipw._analysis.rows import Cells, by_input_row, cells_of, coarse_scores
from coarseipw._analysis.run import Analysis
from coarseipw._analysis.summary import Summary
from coarseipw._arrays import Floats
from coarseipw._diagnostics.balance import BalanceRow
from coarseipw._errors import InputError
from coarseipw._views.text import summary_text


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summary):
    """An effect with its interval. Print it for a summary.

    Arrays have one row for each row of the input, in order, and a column for each of `arms`.
    """

    _analysis: Analysis | None = None  # None where the rows are not on this process
    _balance: tuple[BalanceRow, ...] | None = None  # ready-made, for such a result

    @property
    def scores(self) -> Floats:
        """(rows, arms) the chance of each arm, before any clipping or merging; NaN if left out."""
        analysis = self._rows("scores")
        models, unadjusted = analysis.models, self.method == "neyman"
        raw = analysis.weighting.target.scores if unadjusted else models.scores.values
        return by_input_row(models.study, raw, float("nan"))

    @property
    def coarse_scores(self) -> Floats:
        """(rows, arms) the scores that the weights are made of. Each arm is merged on its own."""
        analysis = self._rows("coarse scores")
        return by_input_row(analysis.models.study, coarse_scores(analysis.weighting), float("nan"))

    @property
    def weights(self) -> Floats:
        """(rows,) each row's weight in its own arm, times its survey weight; 0 if left out."""
        analysis = self._rows("weights")
        study = analysis.models.study
        return by_input_row(study, analysis.weighting.realised(study.arm, study.observed), 0.0)

    @property
    def cells(self) -> tuple[Cells, ...]:
        """Each arm's partition."""
        analysis = self._rows("cells")
        return cells_of(analysis.models.study, analysis.weighting)

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain values that JSON can hold. It has no row-level data."""
        return self._as_dict()

    def __repr__(self) -> str:
        return summary_text(self)

    def _rows(self, wanted: str) -> Analysis:
        if self._analysis is not None:
            return self._analysis
        if self._facts.imputations > 1:
            raise InputError(f"A pooled result has no {wanted}. Ask each of its results for them.")
        raise InputError(
            f"A result from a Dask frame has no {wanted}, since its rows were never gathered. "
            "Run estimate on a sample that fits in memory."
        )
