"""The plots by name."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coarseipw._diagnostics.findings import Findings
from coarseipw._errors import InputError
from coarseipw._summary import Summary
from coarseipw._views.plots import cell_plot, curve_plot, forest, love, score_plots, sensitivity
from coarseipw._views.plots.canvas import figure_of
from coarseipw._wording import quoted

_OF_DESIGN = {
    "overlap": score_plots.overlap,
    "balance": love.balance,
    "calibration": score_plots.calibration,
    "cells": cell_plot.cells,
}
_OF_EFFECT = {
    "curves": curve_plot.curves,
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
        return figure_of(forest.effects(summary, findings.references, ax))
    return figure_of(_OF_EFFECT[kind](findings, summary, ax))
