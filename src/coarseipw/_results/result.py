"""The answer of one method."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from coarseipw._arrays import Floats
from coarseipw._diagnostics.findings import Findings
from coarseipw._diagnostics.risk_curves import CurveRow
from coarseipw._errors import InputError
from coarseipw._pipeline import Analysis
from coarseipw._results.by_row import (
    Cells,
    by_input_row,
    cells_of,
    coarse_scores,
    require_in_memory,
)
from coarseipw._results.diagnostics import Diagnostics
from coarseipw._results.result_table import Table
from coarseipw._summary import Summary
from coarseipw._views.summary_text import summary_text
from coarseipw._wording import option, spelled_as

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summary):
    """An effect with its interval. Print it for a summary.

    Arrays have one row for each row of the input, in order, and a column for each of `arms`.
    """

    _analysis: Analysis | None = None  # a pooled result has none
    _parts: tuple[Result, ...] = ()  # but has these

    @property
    def scores(self) -> Floats:
        """(rows, arms) the chance of each arm, before any clipping or merging; NaN if left out."""
        weighting = self._rows("scores").weighting
        return by_input_row(weighting.study, weighting.scores.values, math.nan)[:, : len(self.arms)]

    @property
    def coarse_scores(self) -> Floats:
        """(rows, arms) the scores that the weights are made of. Each arm is merged on its own."""
        weighting = self._rows("coarse scores").weighting
        return by_input_row(weighting.study, weighting.chunks.map(coarse_scores), math.nan)

    @property
    def weights(self) -> Floats:
        """(rows,) each row's weight in its own arm, times its survey weight; 0 if left out."""
        weighting = self._rows("weights").weighting
        weights = weighting.chunks.map(attrgetter("realised"))
        return by_input_row(weighting.study, weights, 0.0, adds_up=True)

    @property
    def predictions(self) -> Floats:
        """(rows, arms) the outcome predicted under each arm; NaN if left out.

        They are held out, unless the model is a textbook one and `folds` was not given.
        """
        analysis = self._rows("predictions")
        models, settings = analysis.models, analysis.settings
        if not models.predicts(settings):
            raise InputError(
                "No outcome model was fitted, so there are no predictions. Set "
                f"{option('outcome_model')}, or use {option('method', 'coarse')}."
            )
        return by_input_row(models.study, models.predictions(settings).values, math.nan)

    @property
    def cells(self) -> tuple[Cells, ...]:
        """Each arm's partition."""
        return cells_of(self._rows("cells").weighting)

    @property
    def curves(self) -> Table:
        """For a time to an event: each arm's risk over time, with intervals and a band."""
        return self.diagnostics._table("curves", CurveRow._fields)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Balance, overlap, outliers, assumptions and sensitivity, computed when asked for."""
        treatment, levels, analysis = self._facts.treatment, tuple(self._levels), self._analysis
        if analysis is not None:
            design = analysis.models, analysis.weighting
            return Diagnostics(Findings(treatment, levels, len(self.warnings), design, analysis))
        parts = tuple(part.diagnostics._findings for part in self._parts)
        lacking = _pooled_has_no("analysis of sensitivity")
        return Diagnostics(
            Findings(treatment, levels, len(self.warnings), parts[0].design, None, lacking, parts)
        )

    def plot(self, kind: str = "effects", *, ax: Axes | None = None) -> Figure:
        """Draw one plot, on `ax` or else on a new figure that pyplot does not know of.

        Args:
            kind: `"effects"`, `"curves"`, `"overlap"`, `"balance"`, `"calibration"`, `"cells"`,
                `"thresholds"`, `"guarantees"` or `"confounding"`.
        """
        from coarseipw._views.plots.kinds import plot

        return plot(kind, self.diagnostics._findings, self, ax)

    def report(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, include_rows: bool = False
    ) -> None:
        """Write a report: .html, .docx, .xlsx (its tables) or .zip (LaTeX, PDF and SVG).

        The file needs no network, and appears whole or not at all.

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
        with spelled_as("keywords"):
            return summary_text(self, self.diagnostics._findings.verdict)

    def _repr_html_(self) -> str:
        from coarseipw._views.pages.notebook import summary_card

        return summary_card(self)

    def _rows(self, wanted: str) -> Analysis:
        if self._analysis is None:
            raise InputError(_pooled_has_no(wanted))
        require_in_memory(self._analysis.models.study, wanted)
        return self._analysis


def _pooled_has_no(wanted: str) -> str:
    return f"A pooled result has no {wanted}. Ask each of its results for them."
