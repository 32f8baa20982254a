"""What the report says, in order. Each format lays out the same `Document`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from coarseipw._diagnostics.findings import Findings
from coarseipw._errors import InputError
from coarseipw._summary import Summary
from coarseipw._views import sentences
from coarseipw._views.pages.destination import writer_for
from coarseipw._views.pages.document import Block, Box, Document, Exhibit, Plot, Points, Text
from coarseipw._views.pages.estimates import estimate_sheets, flow_sheet, subtitle_of
from coarseipw._views.pages.methods_paragraph import (
    methods_paragraph,
    settings_sheet,
    versions_sheet,
)
from coarseipw._views.plots import canvas, forest
from coarseipw._views.plots.kinds import plot
from coarseipw._views.sheet import Sheet
from coarseipw._views.sheets import sheet_of
from coarseipw._views.summary_text import comparison_rows, shared_remarks, title_of
from coarseipw._views.table_file import atomic_write
from coarseipw._views.table_one import table_one

_MOST_ANSWERS = 3
_MOST_OPEN_ROWS = 20

_CAPTIONS = {
    "effects": "The estimate with its interval, beside the unadjusted and the textbook one.",
    "curves": "Each arm's risk, had the whole population been in it. The numbers at risk are "
    "unweighted.",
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
    "guarantees": "The interval that allows for the worst-case bias of these weights. "
    "A dot marks where it first includes the null.",
    "confounding": "A confounder beyond a curve could overturn the result. The points show how "
    "strong the observed covariates are.",
}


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
        write = writer_for(path, overwrite)
        with atomic_write(path, overwrite) as draft, canvas.house_style():
            write(self._document(), draft)

    def _document(self) -> Document:
        summary, facts = self.summary, self.summary._facts
        parts: dict[str, list[Callable[[], Iterator[Block]]]] = {
            "Estimates": [self._estimates],
            "Participants": [self._participants],
            "Risk over time": [self._curves],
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
            sections["Not shown"] = [Points("", list(dict.fromkeys(reasons)))]
        reweighted = self.findings.design[0].study.lacks_outcomes
        sections["Methods"] = [
            Text(methods_paragraph(facts, reweighted), "quote"),
            Exhibit(settings_sheet(facts, reweighted)),
            Exhibit(versions_sheet()),
        ]
        listed = "Single rows" in sections
        holds = "lists single rows" if listed else "holds summaries only, and no row"
        footer = f"Made by coarseipw. This file {holds} of the data."
        opening = list(self._opening())
        return Document(title_of(facts), subtitle_of(summary), opening, sections, footer)

    def _opening(self) -> Iterator[Block]:
        summary, verdict = self.summary, self.findings.verdict
        for effect in summary.effects[:_MOST_ANSWERS]:
            yield Text(sentences.answer(summary, effect), "answer")
        if more := summary.effects[_MOST_ANSWERS:]:
            yield Text(f"The table of effects has {len(more)} more.")
        yield self._figure("effects")
        reasons = [*verdict.reasons, "No check can rule out a confounder that was not measured."]
        yield Box("Verdict", verdict.grade, verdict.headline, reasons)
        warnings = shared_remarks(self.others, "warnings") if self.others else summary.warnings
        if warnings:
            yield Box("Warnings", "caution", "", warnings)

    def _estimates(self) -> Iterator[Block]:
        summary = self.summary
        yield from (Exhibit(sheet) for sheet in estimate_sheets(summary))
        if summary.notes:
            yield Points("What was done to the data", summary.notes)

    def _participants(self) -> Iterator[Block]:
        facts = self.summary._facts
        yield Exhibit(flow_sheet(facts))
        if rows := self.findings.characteristics:
            yield Exhibit(table_one(rows, facts.named(facts.treatment)))

    def _curves(self) -> Iterator[Block]:
        if self.findings.has_time:
            yield self._figure("curves")
            yield self._table("follow_up")
            yield self._table("curves", folded=True)

    def _comparison(self) -> Iterator[Block]:
        if not self.others:
            return
        figure = canvas.figure_of(forest.methods(self.others, None))
        yield Plot("methods", figure, _CAPTIONS["methods"])
        note = f"The rest of this report is about the method {self.summary.method}."
        yield Exhibit(Sheet("Estimates", comparison_rows(self.others), note=note))
        if self.other_balance:
            yield Exhibit(self.other_balance)
        if self.skipped:
            yield Points("Not run", [f"{m}: {why}" for m, why in self.skipped.items()])

    def _overlap(self) -> Iterator[Block]:
        yield self._figure("overlap")
        yield self._table("weights")
        yield self._figure("calibration")
        yield self._table("calibration", folded=True)

    def _balance(self) -> Iterator[Block]:
        if not self.findings.balance:
            yield Text("There are no covariates to balance.")
            return
        yield self._figure("balance")
        yield self._table("balance", folded=len(self.findings.balance) > _MOST_OPEN_ROWS)

    def _outliers(self) -> Iterator[Block]:
        findings = self.findings
        if not findings.outliers:
            count = sum(row.outliers for row in findings.assumptions)
            none = "No score is extreme enough to make its row an outlier."
            yield Text("The covariates do not set the outliers apart." if count else none)
            return
        merged = any(row.merged for row in findings.outliers)
        yield Text(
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
        yield Text(
            "Coarsening alone is accurate if the outliers are never far from ordinary rows "
            "(sparsity), lie in a few small balls (isolation), and have outcomes like their "
            "neighbours' (Lipschitzness).",
        )
        yield self._table("assumptions")
        yield self._table("partition")
        yield Text(sentences.lipschitz_sentence(self.findings))

    def _thresholds(self) -> Iterator[Block]:
        yield Text("To the threshold", "heading")
        yield self._figure("thresholds")
        yield self._table("thresholds", folded=True)

    def _guarantees(self) -> Iterator[Block]:
        yield Text("To rough outcomes", "heading")
        yield self._figure("guarantees")
        yield self._table("tipping_points")
        yield self._table("guarantees", folded=True)

    def _confounding(self) -> Iterator[Block]:
        yield Text("To unmeasured confounding", "heading")
        yield Text(sentences.confounding_sentence(self.findings))
        yield self._figure("confounding")
        if len(self.findings.confounding) > 1:
            yield self._table("confounding")
        if self.findings.benchmarks:
            yield self._table("benchmarks")

    def _rows(self) -> Iterator[Block]:
        if self.include_rows:
            yield Text("Rows are counted from 1, in the order of the input.")
            yield from map(self._table, ("largest_weights", "influential_rows"))

    def _figure(self, kind: str) -> Block:
        return Plot(kind, plot(kind, self.findings, self.summary, None), _CAPTIONS[kind])

    def _table(self, name: str, folded: bool = False) -> Block:
        return Exhibit(sheet_of(name, getattr(self.findings, name)), folded)
