"""The answers of several methods."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from coarseipw._diagnostics.by_method import MethodRow, method_row
from coarseipw._results.result import Result
from coarseipw._results.result_table import Table
from coarseipw._summary import plain
from coarseipw._views.sheets import sheet_of
from coarseipw._views.summary_text import comparison_text
from coarseipw._wording import spelled_as

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, Result]):
    """A `Result` for each method's name, all from one set of fitted models."""

    _results: dict[str, Result]
    _skipped: dict[str, str]

    def __getitem__(self, method: str) -> Result:
        return self._results[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @cached_property
    def balance(self) -> Table:
        """For each method, the imbalance that its weights leave and how unequal they are."""
        rows = (method_row(name, result.diagnostics._findings) for name, result in self.items())
        return Table(MethodRow._fields, "methods", tuple(rows))

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """A forest plot of the methods, on `ax` or else on a new figure."""
        from coarseipw._views.plots import canvas, forest

        return canvas.figure_of(forest.methods(self, ax))

    def report(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, include_rows: bool = False
    ) -> None:
        """Write the first method's report, with a section that compares all of them."""
        from coarseipw._views.pages.report import Report

        first, balance = self._first, sheet_of("methods", self.balance)
        report = Report(
            first, first.diagnostics._findings, include_rows, self, self._skipped, balance
        )
        report.write(path, overwrite)

    def to_dict(self, *, diagnostics: bool = False) -> dict[str, Any]:
        """Each method's `to_dict()` under `results`, and why any other was `skipped`.

        With `diagnostics`, also `balance`, and the first method's `diagnostics`.
        """
        results = {name: result.to_dict() for name, result in self.items()}
        values: dict[str, Any] = {"results": results, "skipped": dict(self._skipped)}
        if diagnostics:
            values["balance"] = plain([row._asdict() for row in self.balance])
            values["diagnostics"] = self._first.diagnostics.to_dict()
        return values

    def __repr__(self) -> str:
        with spelled_as("keywords"):
            return comparison_text(self, self._skipped)

    def _repr_html_(self) -> str:
        from coarseipw._views.pages.notebook import comparison_card

        return comparison_card(self, self._skipped)

    @property
    def _first(self) -> Result:
        return next(iter(self.values()))
