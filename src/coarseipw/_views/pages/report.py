"""The report: one page that needs no network and runs no script."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from coarseipw._analysis.summary import Summary
from coarseipw._diagnostics.findings import Findings
from coarseipw._errors import InputError
from coarseipw._views import sentences
from coarseipw._views.pages.destination import check_report_path
from coarseipw._views.pages.estimates import estimate_sheets, subtitle_of
from coarseipw._views.pages.images import data_url
from coarseipw._views.pages.methods_paragraph import (
    methods_paragraph,
    settings_sheet,
    versions_sheet,
)
from coarseipw._views.pages.rendering import render
from coarseipw._views.plots import forest
from coarseipw._views.plots.canvas import figure_of
from coarseipw._views.plots.kinds import plot
from coarseipw._views.sheets import Sheet, sheet_of
from coarseipw._views.summary_text import comparison_rows, shared_remarks, title_of
from coarseipw._views.table_file import atomic_write

_MOST_ANSWERS = 3
_MOST_OPEN_ROWS = 20

_CAPTIONS = {
    "effects": "Each effect with its interval.",
    "methods": "Each method's estimate and interval, from one set of fitted models.",
    "overlap": "Propensity scores by arm, before weighting (filled) and after (outlined). Where "
    "one side is empty, the arms have no comparable rows. The outer bins take in all "
    "scores beyond 0.0001 and 0.9999.",
    "calibration": "Scores against the share of rows that were in the arm, with 95% intervals.",
    "balance": "Differences between the arms. The dashed line marks the usual limit of 0.1.",
    "cells": "Rows and outliers along the two covariates that mark the outliers best. Larger "
    "marks hold more rows. Rings mark the neighbours, and arrows lead from outliers to their "
    "neighbours' mean.",
    "thresholds": "The estimate and interval as the threshold rises, with the same models "
    "throughout. Clipping leaves its bias out of the interval; trimming changes the population.",
    "guarantees": "The ends of the interval that allows for the worst-case bias of these weights. "
    "A dot marks where it first includes the null.",
    "confounding": "A confounder beyond a curve could overturn the result. The points show how "
    "strong the observed covariates are.",
}


@dataclass(frozen=True)
class Block:
    kind: str  # how the template shows it
    text: str = ""
    sheet: Sheet | None = None
    image: str = ""
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    """With `others`, it compares methods, and the diagnostics are the first one's."""

    summary: Summary
    findings: Findings
    include_rows: bool
    others: Mapping[str, Summary] | None = None
    skipped: Mapping[str, str] | None = None
    other_balance: Sheet | None = None

    def write(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        check_report_path(path, overwrite)
        with atomic_write(path, overwrite) as draft:
            draft.write_text(self._html(), encoding="utf-8", newline="\n")

    def _html(self) -> str:
        summary, facts = self.summary, self.summary._facts
        parts: dict[str, list[Callable[[], Iterator[Block]]]] = {
            "Estimates": [self._estimates],
            "Comparison": [self._comparison],
            "Overlap": [self._overlap],
            "Balance": [self._balance],
            "Outliers": [self._outliers],
            "Assumptions": [self._assumptions],
            "Sensitivity": [self._thresholds, self._guarantees, self._confounding],
            "Single rows": [self._rows],
        }
        sections: dict[str, list[Block]] = {}
        reasons = []
        for title, makers in parts.items():
            for make in makers:
                try:
                    if blocks := list(make()):
                        sections.setdefault(title, []).extend(blocks)
                except InputError as error:
                    reasons.append(str(error))
        if reasons:
            sections["Not shown"] = [Block("list", lines=list(dict.fromkeys(reasons)))]
        design = self.findings.design
        reweighted = design is not None and not design[0].study.observed.all()
        sections["Methods"] = [
            Block("quote", methods_paragraph(facts, reweighted)),
            Block("table", sheet=settings_sheet(facts, reweighted)),
            Block("table", sheet=versions_sheet()),
        ]
        return render(
            "report.html",
            title=title_of(facts),
            subtitle=subtitle_of(summary),
            answers=[sentences.answer(summary, e) for e in summary.effects[:_MOST_ANSWERS]],
            more_answers=max(len(summary.effects) - _MOST_ANSWERS, 0),
            verdict=self.findings.verdict,
            warnings=shared_remarks(self.others, "warnings") if self.others else summary.warnings,
            sections=sections,
            include_rows="Single rows" in sections,
        )

    def _estimates(self) -> Iterator[Block]:
        summary = self.summary
        if len(summary.effects) > 1 or summary.subgroups:
            yield self._figure("effects")
        yield from (Block("table", sheet=sheet) for sheet in estimate_sheets(summary))
        if summary.notes:
            yield Block("list", "What was done to the data", lines=summary.notes)

    def _comparison(self) -> Iterator[Block]:
        if not self.others:
            return
        image = data_url(figure_of(forest.methods(self.others, None)))
        yield Block("figure", _CAPTIONS["methods"], image=image)
        note = f"The rest of this report is about the method {self.summary.method}."
        yield Block("table", sheet=Sheet("Estimates", comparison_rows(self.others), note=note))
        yield Block("table", sheet=self.other_balance)
        if self.skipped:
            yield Block("list", "Not run", lines=[f"{m}: {why}" for m, why in self.skipped.items()])

    def _overlap(self) -> Iterator[Block]:
        yield self._figure("overlap")
        yield self._table("weights")
        yield self._figure("calibration")
        yield self._table("calibration", folded=True)

    def _balance(self) -> Iterator[Block]:
        if not self.findings.balance:
            yield Block("text", "There are no covariates to balance.")
            return
        yield self._figure("balance")
        yield self._table("balance", folded=len(self.findings.balance) > _MOST_OPEN_ROWS)

    def _outliers(self) -> Iterator[Block]:
        findings = self.findings
        if not findings.outliers:
            count = sum(row.outliers for row in findings.assumptions)
            none = "No score is extreme enough to make its row an outlier."
            yield Block("text", "The covariates do not set the outliers apart." if count else none)
            return
        merged = any(row.merged for row in findings.outliers)
        yield Block(
            "text",
            "An arm's outliers are rows that are seldom in it. "
            + (
                "Their neighbours are the rows that share their cells and take on their weight."
                if merged
                else "They were not merged; their neighbours are the nearest ordinary rows."
            ),
        )
        yield self._table("outliers")
        yield self._figure("cells")

    def _assumptions(self) -> Iterator[Block]:
        yield Block(
            "text",
            "Coarsening alone is accurate if the outliers are never far from ordinary rows "
            "(sparsity), lie in a few small balls (isolation), and have outcomes like their "
            "neighbours' (Lipschitzness).",
        )
        yield self._table("assumptions")
        yield self._table("partition")
        yield Block("text", sentences.lipschitz_sentence(self.findings))

    def _thresholds(self) -> Iterator[Block]:
        yield Block("heading", "To the threshold")
        yield self._figure("thresholds")
        yield self._table("thresholds", folded=True)

    def _guarantees(self) -> Iterator[Block]:
        yield Block("heading", "To rough outcomes and wrong scores")
        yield self._figure("guarantees")
        yield self._table("tipping_points")
        yield self._table("guarantees", folded=True)

    def _confounding(self) -> Iterator[Block]:
        yield Block("heading", "To unmeasured confounding")
        yield Block("text", sentences.confounding_sentence(self.findings))
        yield self._figure("confounding")
        if len(self.findings.confounding) > 1:
            yield self._table("confounding")
        if self.findings.benchmarks:
            yield self._table("benchmarks")

    def _rows(self) -> Iterator[Block]:
        if self.include_rows:
            yield Block("text", "Rows are counted from 1, in the order of the input.")
            yield from map(self._table, ("largest_weights", "influential_rows"))

    def _figure(self, kind: str) -> Block:
        image = data_url(plot(kind, self.findings, self.summary, None))
        return Block("figure", _CAPTIONS[kind], image=image)

    def _table(self, name: str, folded: bool = False) -> Block:
        sheet = sheet_of(name, getattr(self.findings, name))
        return Block("folded" if folded else "table", sheet=sheet)
