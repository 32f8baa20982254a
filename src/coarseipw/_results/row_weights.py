"""Weights for use in another tool."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from coarseipw._analysis.cautions import effective_size
from coarseipw._analysis.models import Models
from coarseipw._analysis.rows import by_input_row, coarse_scores
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Floats
from coarseipw._diagnostics.findings import Findings
from coarseipw._results.diagnostics import Diagnostics
from coarseipw._views.sheets import sheet_of
from coarseipw._views.summary_text import aligned, remarks
from coarseipw._views.table_file import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Weights:
    """One value for each row of the input, in order. A row that was left out has weight 0.

    Attributes:
        notes: what was done to the data.
        warnings: what may make the weights unfit, each with a remedy.
    """

    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _models: Models
    _weighting: Weighting
    _scores: Floats

    @property
    def weight(self) -> Floats:
        """The weight, times the survey weight if there is one."""
        study = self._models.study
        return by_input_row(study, self._weighting.realised(study.arm, study.observed), 0.0)

    @property
    def score(self) -> Floats:
        """The chance of treatment; with three or more arms, of the row's own arm."""
        two = self._models.study.n_arms == 2
        own = self._scores[:, 1] if two else self._models.own(self._scores)
        return by_input_row(self._models.study, own, np.nan)

    @property
    def coarse_score(self) -> Floats:
        """The score after merging. The estimand's usual formula turns it into the weight."""
        study, own = self._models.study, self._models.own(coarse_scores(self._weighting))
        shown = np.where(study.arm == 1, own, 1 - own) if study.n_arms == 2 else own
        return by_input_row(study, shown, np.nan)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Those that need no outcome: balance, overlap, the outliers and the assumptions."""
        study = self._models.study
        findings = Findings(
            study.treatment_name,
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
        """The table that `write` writes. Join it by position, since its index is new."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `row` (from 1), `arm`, `score`, `coarse_score` and `weight`.

        The name ends in .csv, .tsv or .parquet. The file appears whole or not at all.
        """
        write_table(self._columns(), path, overwrite)

    def __len__(self) -> int:
        return self._models.study.n_input

    def __repr__(self) -> str:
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
        weights = self.weight[study.rows]
        rows = [[study.treatment_name, "rows", "effective", "largest weight"]]
        for arm, level in enumerate(study.levels):
            own = weights[study.arm == arm]
            sizes = [f"{np.count_nonzero(own):,}", f"{effective_size(own):,.0f}"]
            rows.append([level, *sizes, f"{own.max():.3g}"])
        return "\n\n".join([self._title, aligned(rows), remarks("Note", self.notes)])

    def _columns(self) -> dict[str, Any]:
        study = self._models.study
        arm = np.full(study.n_input, None, dtype=object)
        arm[study.rows] = np.array(study.levels, dtype=object)[study.arm]
        columns = {"row": np.arange(1, study.n_input + 1), "arm": arm}
        return columns | {name: getattr(self, name) for name in ("score", "coarse_score", "weight")}
