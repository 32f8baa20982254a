"""Risk over time, above the numbers at risk."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from coarseipw._survival.curves import Curves
from coarseipw._views.plots import canvas
from coarseipw._views.plots.canvas import GREY, INK, arm_colour
from coarseipw._views.rounding import percent

_LINE = 13  # points between the rows of numbers at risk


def curves(own: Curves, treatment: str, event: str, ax: Axes | None) -> Axes:
    ax = canvas.axes(ax, 3.9 + 0.18 * len(own.levels))
    entries: list[tuple[Artist, str]] = []
    for arm, level in enumerate(own.levels):
        rows = [(own.origin, *[0] * 6), *(row[1:8] for row in own.rows if row.arm == level)]
        time, risk, _, low, high, band_low, band_high = np.array(rows).T
        colour, step = arm_colour(arm), "post" if own.has_every_time else None
        for ends, alpha in [((band_low, band_high), 0.1), ((low, high), 0.18)]:
            ax.fill_between(time, *ends, step=step, color=colour, alpha=alpha, linewidth=0)
        dashes = ["-", "--", "-.", ":"][arm % 4]
        line = ax.plot(time, risk, dashes, color=colour, drawstyle="steps-post" if step else None)
        entries.append((line[0], f"{treatment} = {level}"))
    entries.append((Patch(color=GREY, alpha=0.4, lw=0), f"{percent(own.level)} interval"))
    entries.append((Patch(color=GREY, alpha=0.15, lw=0), "simultaneous band"))
    ax.set_xlim(own.origin, own.rows[-1].time)
    ax.set_ylim(bottom=0)
    ax.set_xticks(own.marks, [f"{mark:,g}" for mark in own.marks])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%"))
    canvas.label(ax, own.clock, f"Risk of {event}")
    canvas.legend(ax, entries)
    _numbers_at_risk(ax, own)
    return ax


def _numbers_at_risk(ax: Axes, own: Curves) -> None:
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

    write("At risk", own.origin, 0, -26, INK, "right")
    for arm, (level, counts) in enumerate(zip(own.levels, own.at_marks, strict=True)):
        write(canvas.shown(level, 16), own.origin, arm + 1, -26, arm_colour(arm), "right")
        for mark, count in zip(own.marks, counts, strict=True):
            write(f"{count:,}", mark, arm + 1, 0, INK, "center")
