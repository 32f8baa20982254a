"""How the first effect moves with the threshold, the assumed constants and a hidden confounder."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from coarseipw._diagnostics.findings import Findings
from coarseipw._summary import Summary
from coarseipw._views.plots import canvas
from coarseipw._views.plots.canvas import BLUE, FAINT, GREEN, GREY, INK, VERMILION
from coarseipw._views.plots.forest import effect_label

_METHODS = {"coarse": (BLUE, "o"), "clipped": (VERMILION, "s"), "trimmed": (GREEN, "^")}
_NAMED_BENCHMARKS = 4


def _of_first(rows: Sequence[Any], summary: Summary) -> list[Any]:
    first = summary.effects[0]
    return [row for row in rows if (row.arm, row.against) == (first.arm, first.against)]


def _label_effect(ax: Axes, summary: Summary, x: str) -> None:
    first, facts = summary.effects[0], summary._facts
    pair = f", {first.arm} vs {first.against}" * (len(summary.effects) > 1)
    canvas.effect_axis(ax, "y", facts.is_ratio)
    canvas.label(ax, x, effect_label(facts) + pair)


def thresholds(findings: Findings, summary: Summary, ax: Axes | None) -> Axes:
    rows = _of_first(findings.thresholds, summary)
    ax, steps = canvas.axes(ax, 3.4), sorted({row.threshold for row in rows})
    entries: list[tuple[Artist, str]] = []
    for shift, (method, (colour, marker)) in zip((-0.17, 0, 0.17), _METHODS.items(), strict=True):
        own = [row for row in rows if row.method == method]
        x = [steps.index(row.threshold) + shift for row in own]
        ax.vlines(x, [r.ci_low for r in own], [r.ci_high for r in own], color=colour, lw=1.4)
        line = ax.plot(x, [r.estimate for r in own], color=colour, marker=marker, ms=5, lw=0.7)
        entries.append((line[0], method))
    if np.isfinite(summary.ci).all():
        entries.append((ax.axhspan(*summary.ci, color=FAINT, lw=0, zorder=0), "reported interval"))
    ax.axhline(summary.estimate, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    ax.set_xticks(range(len(steps)), [f"{step:g}" for step in steps])
    ax.use_sticky_edges = False
    low, high = ax.get_ylim()
    _label_effect(ax, summary, "Threshold on the score")
    if np.ptp(ax.get_ylim()) > 2 * (high - low) and not summary._facts.is_ratio:
        ax.set_ylim(low, high)  # zero is so far off that showing it would flatten the curves
    canvas.legend(ax, entries)
    return ax


def guarantees(findings: Findings, summary: Summary, ax: Axes | None) -> Axes:
    rows, least = _of_first(findings.guarantees, summary), findings.least_lipschitz
    ax, top = canvas.axes(ax, 3.4), max(row.lipschitz for row in rows)
    none = float(summary._facts.is_ratio)
    x, low, high = np.array([(row.lipschitz, row.ci_low, row.ci_high) for row in rows]).T
    bounded = np.isfinite(high) & ((low > 0) | (not none))
    band = ax.fill_between(x[bounded], low[bounded], high[bounded], color=BLUE, alpha=0.25, lw=0)
    entries: list[tuple[Artist, str]] = [(band, "guaranteed interval")]
    for tip in _of_first(findings.tipping_points, summary):
        if 0 < tip.lipschitz <= top:
            ax.plot(tip.lipschitz, none, "o", color=BLUE, markersize=5, zorder=3)
    if least > 0:
        refuted = ax.axvspan(0, min(least, top), color=FAINT, lw=0, zorder=0)
        entries.append((refuted, "contradicted by the data"))
    ax.axhline(rows[0].estimate, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    ax.set_xlim(0, top)
    has_several = isinstance(summary._facts.settings.lipschitz, dict)
    unit = "as a multiple of those given" if has_several else "in the covariates' own units"
    _label_effect(ax, summary, f"Lipschitz constant L, {unit}")
    canvas.legend(ax, entries)
    return ax


def confounding(findings: Findings, summary: Summary, ax: Axes | None) -> Axes:
    first, marks = findings.confounding[0], _of_first(findings.benchmarks, summary)
    ax = canvas.axes(ax, 3.8)
    shares = np.array([(m.treatment_share, m.outcome_share) for m in marks]).reshape(-1, 2)
    right, top = np.clip(
        np.maximum(1.25 * shares.max(axis=0, initial=0), 2.2 * first.robustness_value), 0.01, 1
    )
    x = np.geomspace(right / 2000, right, 200)
    entries: list[tuple[Artist, str]] = []
    for value, colour, style, words in (
        (first.robustness_value, VERMILION, "-", "explains the estimate away"),
        (first.robustness_value_ci, BLUE, "--", "interval reaches the null"),
    ):
        if 0 < value < 1:
            y = value**2 / (1 - value) * (1 - x) / x
            entries.append((ax.plot(x, y, color=colour, linestyle=style)[0], words))
            ax.fill_between(x, np.minimum(y, top), top, color=colour, alpha=0.07, linewidth=0)
    if marks:
        points = ax.scatter(shares[:, 0], shares[:, 1], 20, INK, clip_on=False, zorder=3)
        entries.append((points, "observed covariates"))
    named: list[np.ndarray] = []
    for mark, place in zip(marks[:_NAMED_BENCHMARKS], shares / (right, top), strict=False):
        if all((np.abs(place - other) > (0.18, 0.06)).any() for other in named):
            named.append(place)
            where, words = tuple(place * (right, top)), canvas.shown(mark.covariate, 26)
            offset, side = ((5, 4), "left") if place[0] < 0.7 else ((-5, 4), "right")
            ax.annotate(
                words, where, offset, textcoords="offset points", ha=side, **canvas.literal()
            )
    ax.set(xlim=(0, right), ylim=(0, top))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(PercentFormatter(1, decimals=int(min(right, top) < 0.06)))
    canvas.label(ax, "Share of the treatment explained", "Share of the outcome explained")
    canvas.legend(ax, entries)
    return ax
