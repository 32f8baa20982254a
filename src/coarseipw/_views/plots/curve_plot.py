"""Risk over time, above the numbers at risk."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from coarseipw._arrays import Floats
from coarseipw._diagnostics.findings import Findings
from coarseipw._summary import Summary
from coarseipw._survival.at_risk import at_risk
from coarseipw._views.plots import canvas
from coarseipw._views.plots.canvas import GREY, INK, arm_colour
from coarseipw._views.rounding import percent

_LINE = 13  # points between the rows of numbers at risk


def curves(findings: Findings, summary: Summary, ax: Axes | None) -> Axes:
    rows, facts, (models, weighting) = findings.curves, summary._facts, findings.design
    assert models.followed is not None
    grid, levels = models.followed.grid, findings.levels
    ax = canvas.axes(ax, 3.9 + 0.18 * len(levels))
    step: Literal["post"] | None = "post" if grid.has_every_time else None
    entries: list[tuple[Artist, str]] = []
    for arm, level in enumerate(levels):
        points = [(grid.origin, *[0] * 6), *(row[1:8] for row in rows if row.arm == level)]
        time, risk, _, low, high, band_low, band_high = np.array(points).T
        colour = arm_colour(arm)
        for ends, alpha in [((band_low, band_high), 0.1), ((low, high), 0.18)]:
            ax.fill_between(time, *ends, step=step, color=colour, alpha=alpha, linewidth=0)
        dashes = ["-", "--", "-.", ":"][arm % 4]
        line = ax.plot(time, risk, dashes, color=colour, drawstyle="steps-post" if step else None)
        entries.append((line[0], f"{facts.treatment} = {level}"))
    entries.append(
        (Patch(color=GREY, alpha=0.4, lw=0), f"{percent(facts.settings.level)} interval")
    )
    entries.append((Patch(color=GREY, alpha=0.15, lw=0), "simultaneous band"))
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(grid.origin, grid.horizon)
    marks = np.array([mark for mark in ticks if grid.origin <= mark <= grid.horizon])
    ax.set(xlim=(grid.origin, grid.horizon), ylim=(0, None))
    ax.set_xticks(marks, [f"{mark:,g}" for mark in marks])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%"))
    canvas.label(ax, facts.clock or "", f"Risk of {facts.outcome} = {facts.event}")
    canvas.legend(ax, entries)
    # At the origin, those count who enter then.
    counts = at_risk(weighting, np.maximum(marks, np.nextafter(grid.origin, np.inf)))[:, 0]
    _numbers_at_risk(ax, grid.origin, marks, dict(zip(levels, counts, strict=False)))
    return ax


def _numbers_at_risk(ax: Axes, origin: float, marks: Floats, by_arm: dict[str, Floats]) -> None:
    def write(text: str, time: float, line: int, shift: float, colour: str, align: str) -> None:
        ax.annotate(
            text,
            (time, 0),
            (shift, -46 - _LINE * line),
            ("data", "axes fraction"),
            "offset points",
            annotation_clip=False,
            color=colour,
            horizontalalignment=align,
            **canvas.literal(),
        )

    write("At risk", origin, 0, -26, INK, "right")
    for arm, (level, counts) in enumerate(by_arm.items()):
        write(canvas.shown(level, 16), origin, arm + 1, -26, arm_colour(arm), "right")
        for mark, count in zip(marks, counts, strict=True):
            write(f"{count:,.0f}", mark, arm + 1, 0, INK, "center")
