"""The flags that ask for diagnostics or a report, and what they do."""

import sys
from dataclasses import dataclass
from typing import Annotated, Any

import typer

import coarseipw
from coarseipw._cli.terminal import progress_bar
from coarseipw._progress import stage

Diagnose = Annotated[
    bool,
    typer.Option("--diagnostics", help="Also show balance, outliers, assumptions and sensitivity."),
]
ReportPath = Annotated[
    str | None,
    typer.Option(
        "--report",
        metavar="PATH",
        help="Write a report: .html, .docx, .xlsx (its tables) or .zip (LaTeX, PDF and SVG).",
    ),
]
IncludeRows = Annotated[
    bool,
    typer.Option(
        "--include-rows", help="List the weightiest single rows in the report or the diagnostics."
    ),
]


@dataclass(frozen=True)
class Evidence:
    """Making one checks the flags, so that a mistake shows before the fit and not after it."""

    diagnostics: bool = False
    report: str | None = None
    overwrite: bool = False
    include_rows: bool = False

    def __post_init__(self) -> None:
        if self.report is not None:
            from coarseipw._views.pages.destination import writer_for

            writer_for(self.report, self.overwrite)
        elif self.include_rows and not self.diagnostics:
            raise coarseipw.InputError("--include-rows needs --report or --diagnostics. Add one.")

    def as_dict(
        self, answer: "coarseipw.Result | coarseipw.Comparison", found: "coarseipw.Diagnostics"
    ) -> dict[str, Any]:
        values = answer.to_dict(diagnostics=self.diagnostics)
        if self.diagnostics and self.include_rows:
            values["diagnostics"] = found.to_dict(include_rows=True)
        return values

    def print(self, found: "coarseipw.Diagnostics") -> None:
        if self.diagnostics:
            from coarseipw._views.diagnostics_text import diagnostics_text

            with progress_bar():
                stage("Checking the answer", 0.97)
                text = diagnostics_text(found._findings, self.include_rows)
            print(f"\n{text}")

    def write_report(self, answer: "coarseipw.Result | coarseipw.Comparison") -> None:
        from coarseipw._views.escape import terminal_text

        if self.report is not None:
            with progress_bar():
                stage("Writing the report", 0.97)
                answer.report(self.report, overwrite=self.overwrite, include_rows=self.include_rows)
            print(f"Wrote {terminal_text(self.report)}", file=sys.stderr)
