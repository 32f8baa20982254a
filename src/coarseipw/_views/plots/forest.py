"""The forest plot: estimates with their intervals, one to a line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from coarseipw._inference.effects import Effect
from coarseipw._methods.table import METHODS
from coarseipw._summary import Facts, Summary
from coarseipw._views.plots import canvas
from coarseipw._views.plots.canvas import BLUE, INK
from coarseipw._views.rounding import figure, percent, span
from coarseipw._views.summary_text import measure_of, precision_of


def effect_label(facts: Facts) -> str:
    return measure_of(facts).capitalize()


def effects(summary: Summary, references: Mapping[str, Sequence[Effect]], ax: Axes | None) -> Axes:
    """Each contrast by the reference methods and by ours, and then the subgroups."""
    facts, several = summary._facts, len(summary.effects) > 1

    def name(words: str, effect: Effect) -> str:
        return f"{effect.arm} vs {effect.against}: " * several + words

    own = {METHODS[summary.method].title + ", overall" * bool(summary.subgroups): summary.effects}
    lines = [
        (name(title, found[row]), found[row], found is summary.effects)
        for row in range(len(summary.effects))
        for title, found in {**references, **own}.items()
    ]
    lines += [(name(f"{facts.by} = {e.subgroup}", e), e, False) for e in summary.subgroups]
    return _forest(lines, facts, ax)


def methods(summaries: Mapping[str, Summary], ax: Axes | None) -> Axes:
    first = next(iter(summaries.values()))
    lines = [
        (name + f", {e.arm} vs {e.against}" * (len(own.effects) > 1), e, own is first)
        for row in range(len(first.effects))
        for name, own in summaries.items()
        for e in own.effects[row : row + 1]
    ]
    return _forest(lines, first._facts, ax)


def _forest(lines: Sequence[tuple[str, Effect, bool]], facts: Facts, ax: Axes | None) -> Axes:
    """Each line is a name, an effect, and whether it is to stand out."""
    ax, ratio = canvas.axes(ax, 0.8 + 0.3 * len(lines)), facts.is_ratio
    points = np.array([(effect.ci.low, effect.estimate, effect.ci.high) for _, effect, _ in lines])
    for place, (_, effect, leading) in enumerate(lines):
        colour, digits = BLUE if leading else INK, 10 * precision_of(effect)
        # An endless interval is given in words alone.
        if np.isfinite(points[place]).all() and (points[place, 0] > 0 or not ratio):
            ax.plot(effect.ci, [place, place], color=colour, linewidth=1.6)
        ax.plot(effect.estimate, place, "D" if leading else "o", color=colour, markersize=5)
        words = f"{figure(effect.estimate, digits)} ({span(effect.ci, digits)})"
        beside = ax.get_yaxis_transform()
        ax.text(1.02, place, words, transform=beside, va="center", **canvas.literal())
    canvas.effect_axis(ax, "x", ratio)
    if not ratio:
        ax.locator_params(axis="x", nbins=6)
    canvas.name_rows(ax, [name for name, _, _ in lines])
    canvas.label(ax, f"{effect_label(facts)}, with its {percent(facts.settings.level)} interval")
    return ax
