"""The diagnostics for a terminal, and as values that JSON can hold."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from coarseipw._diagnostics.findings import Findings
from coarseipw._errors import InputError
from coarseipw._summary import plain
from coarseipw._views.sentences import confounding_sentence, lipschitz_sentence, rule_sentence
from coarseipw._views.sheets import sheet_of
from coarseipw._views.summary_text import remarks, sheet_text

_TABLES = (
    *("balance", "weights", "overlap", "calibration", "outliers", "assumptions", "partition"),
    *("thresholds", "guarantees", "tipping_points", "confounding", "benchmarks"),
    "characteristics",
)
_ROW_TABLES = ("largest_weights", "influential_rows")


def diagnostics_text(findings: Findings, include_rows: bool = False) -> str:
    """The long curves, of which the plots are made, are left to `diagnostics_dict`."""

    def table(name: str) -> str:
        return sheet_text(sheet_of(name, getattr(findings, name)))

    def rules() -> str:
        return remarks(
            "Outliers", (rule_sentence(findings.treatment, r) for r in findings.outliers)
        )

    parts: list[Callable[[], str]] = [
        lambda: remarks("Verdict", [findings.verdict.text]),
        *(partial(table, name) for name in ("follow_up",) * findings.has_time),
        *(partial(table, name) for name in ("weights", "balance")),
        rules,
        *(partial(table, name) for name in ("assumptions", "partition")),
        lambda: remarks("Smoothness", [lipschitz_sentence(findings)]),
        *(partial(table, name) for name in ("thresholds", "tipping_points")),
        lambda: remarks("Confounding", [confounding_sentence(findings)]),
        *(partial(table, name) for name in ("benchmarks", *_ROW_TABLES * include_rows)),
    ]
    shown, reasons = [], []
    for part in parts:
        try:
            shown.append(part())
        except InputError as error:
            reasons.append(str(error))
    return "\n\n".join(filter(None, [*shown, remarks("Not shown", dict.fromkeys(reasons))]))


def diagnostics_dict(findings: Findings, include_rows: bool = False) -> dict[str, Any]:
    """What cannot be had is None, with its reason under `unavailable`."""
    values: dict[str, Any] = {"verdict": findings.verdict.text}
    reasons = {}
    over_time = ("curves", "follow_up") * findings.has_time
    for name in ("least_lipschitz", *_TABLES, *over_time, *_ROW_TABLES * include_rows):
        try:
            found = getattr(findings, name)
            values[name] = [row._asdict() for row in found] if isinstance(found, tuple) else found
        except InputError as error:
            values[name], reasons[name] = None, str(error)
    return plain(values | {"unavailable": reasons})
