"""The plots by name."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coarseipw._analysis.summary import Summary
from coarseipw._data.wording import quoted
from coarseipw._diagnostics.findings import Findings
from coarseipw._errors import InputError
from coarseipw._views.plots import cells, forest, love, scores, sensitivity
from coarseipw._views.plots.canvas import figure_of

_OF_DESIGN = {
    "overlap": scores.overlap,
    "balance": love.balance,
    "calibration": scores.calibration,
    "cells": cells.cells,
}
_OF_EFFECT = {
    "thresholds": sensitivity.thresholds,
    "guarantees": sensitivity.guarantees,
    "confounding": sensitivity.confounding,
}
KINDS = ("effects", *_OF_DESIGN, *_OF_EFFECT)


def plot(kind: str, findings: Findings, summary: Summary | None, ax: Axes | None) -> Figure:
    if kind not in KINDS:
        raise InputError(f"There is no plot {quoted(kind)}. Choose from: {', '.join(KINDS)}.")
    if kind in _OF_DESIGN:
        return figure_of(_OF_DESIGN[kind](findings, ax))
    if summary is None:
        raise InputError(findings.lacking)
    if kind == "effects":
        return figure_of(forest.effects(summary, ax))
    return figure_of(_OF_EFFECT[kind](findings, summary, ax))
