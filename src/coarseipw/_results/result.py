"""The answer of one method."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from coarseipw._analysis.rows import Cells, by_input_row, cells_of, coarse_scores
from coarseipw._analysis.run import Analysis
from coarseipw._analysis.summary import Summary
from coarseipw._arrays import Floats
from coarseipw._diagnostics.balance import BalanceRow
from coarseipw._diagnostics.findings import Findings
from coarseipw._errors import InputError
from coarseipw._results.diagnostics import Diagnostics
from coarseipw._views.summary_text import summary_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Balance, overlap, outliers, assumptions and sensitivity, computed when asked for."""
        analysis = self._analysis
        findings = Findings(
            self._facts.treatment,
            tuple(self._levels),
            len(self.warnings),
            design=(analysis.models, analysis.weighting) if analysis else None,
            analysis=analysis,
            lacking="" if analysis else self._without_rows("row-based diagnostics"),
            ready_balance=self._balance,
        )
        return Diagnostics(findings)

    def plot(self, kind: str = "effects", *, ax: Axes | None = None) -> Figure:
        """Draw one plot, on `ax` or else on a new figure that pyplot does not know of.

        Args:
            kind: `"effects"`, `"overlap"`, `"balance"`, `"calibration"`, `"cells"`,
                `"thresholds"`, `"guarantees"` or `"confounding"`.
        """
        from coarseipw._views.plots.kinds import plot

        return plot(kind, self.diagnostics._findings, self, ax)

    def report(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, include_rows: bool = False
    ) -> None:
        """Write one HTML file that needs no network. It appears whole or not at all.

        Args:
            include_rows: also list the rows with the largest weights and the most influence.
        """
        from coarseipw._views.pages.report import Report

        Report(self, self.diagnostics._findings, include_rows).write(path, overwrite)

    def to_dict(self, *, diagnostics: bool = False) -> dict[str, Any]:
        """The summary as plain values that JSON can hold. It has no row-level data."""
        return self._as_dict() | (
            {"diagnostics": self.diagnostics.to_dict()} if diagnostics else {}
        )

    def __repr__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        from coarseipw._views.pages.notebook import summary_card

        return summary_card(self)

    def _rows(self, wanted: str) -> Analysis:
        if self._analysis is None:
            raise InputError(self._without_rows(wanted))
        return self._analysis

    def _without_rows(self, wanted: str) -> str:
        if self._facts.imputations > 1:
            return f"A pooled result has no {wanted}. Ask each of its results for them."
        return (
            f"A result from a Dask frame has no {wanted}, since its rows were never gathered. "
            "Run estimate on a sample that fits in memory."
        )
