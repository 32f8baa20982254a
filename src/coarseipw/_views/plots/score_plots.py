"""The scores: where each arm's rows lie, and whether the scores come true."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import logit

from coarseipw._diagnostics.findings import Findings
from coarseipw._views.plots import canvas
from coarseipw._views.plots.canvas import GREY, INK, arm_colour

_TICKS = (1e-4, 0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999)
_CLOSE_TICKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.99)


def overlap(findings: Findings, ax: Axes | None) -> Axes:
    """Mirrored histograms on the log odds, one pair for each score."""
    bins, name, levels = findings.overlap, findings.treatment, findings.levels
    arms, two = list(dict.fromkeys(row.arm for row in bins)), len(levels) == 2
    ax = canvas.axes(ax, 3.4 if two else min(1.2 + 1.3 * len(arms), 12))
    tallest = max(max(row[3:]) for row in bins)
    for place, arm in enumerate(arms):
        rows = np.array([row[1:] for row in bins if row.arm == arm])
        edges, base = logit(np.append(rows[:, 0], rows[-1, 1])), -2.1 * tallest * place
        colours = (arm_colour(levels.index(arm)), arm_colour(0) if two else GREY)
        for side, (sign, colour) in enumerate(zip((1, -1), colours, strict=True)):
            before, after = base + sign * rows[:, 2 + side], base + sign * rows[:, 4 + side]
            ax.stairs(before, edges, baseline=base, fill=True, color=colour, alpha=0.5, lw=0)
            ax.stairs(after, edges, baseline=base, color=INK, linewidth=1.1)
        ax.axhline(base, color=GREY, linewidth=0.6)
    ticks = _CLOSE_TICKS if np.ptp(edges) < 7 and np.abs(edges).max() < 5 else _TICKS
    ax.set_xticks(logit(ticks), [f"{tick:g}" for tick in ticks])
    ax.set_xlim(edges[0] - 0.2, edges[-1] + 0.2)
    entries: list[tuple[Artist, str]]
    if two:
        ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):.0%}"))
        canvas.label(ax, f"Chance of {name} = {levels[1]} (log-odds scale)", "Share of the arm")
        entries = [(Patch(color=arm_colour(a), alpha=0.5), f"{name} = {levels[a]}") for a in (1, 0)]
    else:
        names = [canvas.shown(f"{name} = {arm}", 28) for arm in arms]
        ax.set_yticks(-2.1 * tallest * np.arange(len(arms)), names, **canvas.literal())
        canvas.label(ax, "Chance of the arm (log-odds scale); its own rows are above the line")
        entries = [(Patch(color=GREY, alpha=0.5), "rows of other arms")]
    canvas.legend(ax, [*entries, (Line2D([], [], color=INK, linewidth=1.1), "after weighting")])
    return ax


def calibration(findings: Findings, ax: Axes | None) -> Axes:
    groups = findings.calibration
    ax = canvas.axes(ax, 3.2)
    top = min(1.0, 1.05 * max(max(row.observed_high, row.mean_score) for row in groups))
    entries: list[tuple[Artist, str]] = []
    for place, arm in enumerate(dict.fromkeys(row.arm for row in groups)):
        score, seen, low, high = np.array([row[2:] for row in groups if row.arm == arm]).T
        colour = arm_colour(findings.levels.index(arm))
        ax.vlines(score, low, high, color=colour, linewidth=1.2)
        points = ax.plot(score, seen, "osD^v"[place % 5], color=colour, markersize=4.5)
        entries.append((points[0], f"{findings.treatment} = {arm}"))
    diagonal = ax.plot([0, top], [0, top], color=GREY, linestyle="--", linewidth=0.9, zorder=0)
    canvas.label(ax, "Mean score in each group of rows", "Share that is in the arm")
    canvas.legend(ax, [*entries, (diagonal[0], "perfect calibration")])
    return ax
