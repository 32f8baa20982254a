"""What a notebook shows. A result shows its summary alone, so that displaying it costs nothing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from coarseipw._diagnostics.findings import Findings
from coarseipw._errors import InputError
from coarseipw._summary import Summary
from coarseipw._views.pages.estimates import estimate_sheets, subtitle_of
from coarseipw._views.pages.rendering import render
from coarseipw._views.sheet import Sheet
from coarseipw._views.sheets import sheet_of
from coarseipw._views.summary_text import comparison_rows, shared_remarks, title_of


def card(
    sheets: Sequence[Sheet],
    title: str = "",
    lead: str = "",
    warnings: Iterable[str] = (),
    notes: Iterable[str] = (),
) -> str:
    return render(
        "notebook.html", sheets=sheets, title=title, lead=lead, warnings=warnings, notes=notes
    )


def summary_card(summary: Summary) -> str:
    title, lead = title_of(summary._facts), subtitle_of(summary)
    return card(estimate_sheets(summary), title, lead, summary.warnings, summary.notes)


def comparison_card(summaries: Mapping[str, Summary], skipped: Mapping[str, str]) -> str:
    notes = shared_remarks(summaries, "notes")
    notes += [f"({name}) Not run. {reason}" for name, reason in skipped.items()]
    title = title_of(next(iter(summaries.values()))._facts)
    sheet = Sheet("Methods side by side", comparison_rows(summaries))
    return card([sheet], title, "", shared_remarks(summaries, "warnings"), notes)


def diagnostics_card(findings: Findings) -> str:
    sheets, reasons = [], []
    for name in ("weights", "balance", "outliers", "assumptions", "confounding"):
        try:
            sheets.append(sheet_of(name, getattr(findings, name)))
        except InputError as error:
            reasons.append(str(error))
    verdict = findings.verdict
    return card(sheets, verdict.headline, " ".join(verdict.reasons), (), dict.fromkeys(reasons))
