"""What all plots share: colours, the frame, and text that is drawn as typed."""

from __future__ import annotations

import io
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FuncFormatter, LogLocator, NullLocator

from coarseipw._errors import InputError
from coarseipw._views.escape import one_line

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
)
INK, GREY, FAINT = "#222222", "#767676", "#E4E4E4"
WIDTH = 7.0
_WIDE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic"),
    *("Hiragino Sans", "Arial Unicode MS", "WenQuanYi Zen Hei"),
)
_HOUSE_STYLE = {
    "svg.hashsalt": "coarseipw",  # so that one result always gives one file
    "pdf.fonttype": 42,  # many journals refuse the default, Type 3
}
_RESTYLING = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    """Set the caller's style aside for a while. It is global, so threads take turns."""
    with _RESTYLING, style.context(["default", _HOUSE_STYLE]):
        yield


def image_of(figure: Figure, kind: str) -> bytes:
    """The bytes of a PNG, SVG or PDF file, with no date in them."""
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(kind)
    figure.savefig(buffer, format=kind, dpi=220, metadata=undated)
    return buffer.getvalue()


class Picture(Figure):
    """A notebook shows a plain `Figure` only after pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def axes(ax: Axes | None, height: float) -> Axes:
    if ax is None:
        ax = Picture(figsize=(WIDTH, height), layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(f"ax= must be one matplotlib Axes, not {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=9)
    ax.set_axisbelow(True)
    return ax


def figure_of(ax: Axes) -> Figure:
    assert ax.figure is not None
    return ax.figure.figure


def arm_colour(arm: int) -> str:
    return COLOURS[arm % len(COLOURS)]


@cache
def _families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["sans-serif", *(name for name in _WIDE_FONTS if name in installed)]


def literal(size: float = 9) -> dict[str, Any]:
    """Text properties under which dollar signs and backslashes are just that."""
    return {"parse_math": False, "usetex": False, "fontfamily": _families(), "fontsize": size}


def shown(text: str, most: int = 44) -> str:
    """On one line. A long name loses its middle, since names often differ only at the end."""
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def label(ax: Axes, x: str, y: str = "") -> None:
    ax.set_xlabel(shown(x, 90), **literal(10))
    ax.set_ylabel(shown(y, 50), **literal(10))


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """One name for each whole number on the y axis, from the top."""
    ax.set_yticks(range(len(names)), [shown(name) for name in names], **literal())
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0, pad=7)
    ax.spines["left"].set_visible(False)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Above the plot, where it hides nothing, in as few lines as the axis has room for."""
    room = 72 * ax.bbox.width / figure_of(ax).dpi * 1.1
    widths = [35 + 4.8 * len(shown(words)) for _, words in entries]  # in points, roughly

    def fits(columns: int) -> bool:
        return sum(part.max() for part in np.array_split(widths, columns)) <= room

    lines = range(1, len(entries) + 1)
    columns = next(filter(fits, (math.ceil(len(entries) / count) for count in lines)), 1)
    # The texts are set afterwards: matplotlib may drop a label that starts with an underscore.
    box = ax.legend(
        [handle for handle, _ in entries],
        ["label"] * len(entries),
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=columns,
        frameon=False,
        borderaxespad=0,
        borderpad=0.2,
        columnspacing=1.3,
        handletextpad=0.5,
        fontsize=9,
    )
    for text, (_, words) in zip(box.get_texts(), entries, strict=True):
        text.set(text=shown(words), **literal())


def effect_axis(ax: Axes, which: str, ratio: bool) -> None:
    """Mark no effect, and put ratios on a log scale. Call it once the data are drawn."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    (ax.axvline if which == "x" else ax.axhline)(float(ratio), color=INK, linewidth=0.8, zorder=1)
    if ratio:
        (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    tick_effects(axis, ratio)


def tick_effects(axis: Axis, ratio: bool) -> None:
    if ratio:
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        if high < 6 * low:
            axis.set_major_locator(AutoLocator())
        axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:,.6g}"))
