"""The map: where the outliers lie, and where their neighbours are."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from coarseipw._arrays import Floats
from coarseipw._diagnostics.findings import Findings
from coarseipw._views.plots import canvas
from coarseipw._views.plots.canvas import INK, arm_colour

_ORDINARY = "#D3D3D3"
_SHORTEST_ARROW = 0.03  # of the axes


def cells(findings: Findings, ax: Axes | None) -> Axes:
    grid = findings.cell_map
    ax = canvas.axes(ax, 4.6)
    x, y = np.meshgrid(grid.x.centres, grid.y.centres, indexing="ij")
    height = 72 * ax.bbox.height / canvas.figure_of(ax).dpi
    largest = (0.95 * height / max(*grid.counts.shape, 8)) ** 2

    def discs(counts: Floats, colour: str, marker: str = "o") -> Line2D:
        filled = counts > 0
        area = np.maximum(largest * np.sqrt(counts[filled] / grid.counts.max()), 4)
        area *= 0.75 if marker == "s" else 1
        share = counts[filled] / grid.counts[filled]
        ax.scatter(x[filled], y[filled], area * share**0.5, colour, marker=marker, linewidths=0)
        return Line2D([], [], color=colour, marker=marker, linestyle="")

    entries: list[tuple[Artist, str]] = [(discs(grid.counts * 1.0, _ORDINARY), "all rows")]
    spans = np.array([np.ptp(x) or 1, np.ptp(y) or 1])
    for layer in grid.layers:
        near = layer.neighbours > 0.15 * layer.neighbours.max()
        depth = np.sqrt(layer.neighbours[near] / layer.neighbours.max())
        colour = arm_colour(layer.arm)
        ax.scatter(x[near], y[near], largest, "none", edgecolors=colour, linewidths=1.3 * depth)
    for layer in grid.layers:
        handle = discs(layer.counts * 1.0, arm_colour(layer.arm), "so"[layer.arm % 2])
        entries.append((handle, f"seldom {findings.treatment} = {findings.levels[layer.arm]}"))
        for start, end in layer.arrows.reshape(-1, 2, 2):
            if np.abs((end - start) / spans).max() > _SHORTEST_ARROW:
                style = {"arrowstyle": "-|>", "color": INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
                ax.annotate("", tuple(end), tuple(start), arrowprops=style, fontsize=8)
    if grid.layers:
        merged = any(layer.merged for layer in grid.layers)
        hollow = Line2D([], [], color=INK, marker="o", fillstyle="none", linestyle="")
        entries.append((hollow, "merged with them" if merged else "their nearest rows"))
    for axis, own, margin in (
        (ax.xaxis, grid.x, ax.set_xmargin),
        (ax.yaxis, grid.y, ax.set_ymargin),
    ):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
        if len(own.centres) <= 6:
            axis.set_ticks(own.centres)
            margin(0.7 / len(own.centres))
    canvas.label(ax, grid.x.name, grid.y.name)
    canvas.legend(ax, entries)
    return ax
