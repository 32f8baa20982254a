"""The love plot: each covariate's imbalance before and after weighting."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from coarseipw._diagnostics.findings import Findings
from coarseipw._diagnostics.verdict import BALANCED
from coarseipw._errors import InputError
from coarseipw._views.plots import canvas
from coarseipw._views.plots.canvas import BLUE, FAINT, GREY, VERMILION
from coarseipw._wording import option

_MOST_TERMS = 80
_ROW_INCHES = 0.175


def balance(findings: Findings, ax: Axes | None) -> Axes:
    """With three or more arms, each covariate shows its worst pair."""
    worst: dict[str, np.ndarray] = {}
    for row in findings.balance:
        own = np.abs([row.smd_before, row.smd_after, row.smd_corrected])
        worst[row.covariate] = np.fmax(worst.get(row.covariate, own), own)
    if not worst:
        raise InputError(f"Balance needs covariates. Name some in {option('covariates')}.")
    room = _MOST_TERMS
    if isinstance(ax, Axes):  # a caller's axis cannot grow to fit
        room = max(5, int(ax.bbox.height / canvas.figure_of(ax).dpi / 0.14))
    # What weighting leaves out of balance matters more than what it mends.
    kept = sorted(worst, key=lambda name: -np.nansum(worst[name] * [1, 3, 3]))[:room]
    names = sorted(kept, key=lambda name: -worst[name][0])
    ax = canvas.axes(ax, 1.2 + (_ROW_INCHES if len(names) > 20 else 0.22) * len(names))
    before, after, corrected = np.array([worst[name] for name in names]).T
    places = np.arange(len(names))
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    ax.axvline(BALANCED, color=GREY, linestyle="--", linewidth=0.9)
    entries: list[tuple[Artist, str]] = [
        (ax.scatter(before, places, 26, "white", edgecolors=GREY, clip_on=False), "before"),
        (ax.scatter(after, places, 26, BLUE, clip_on=False), "weighted"),
    ]
    if not np.isnan(corrected).all():
        marks = ax.scatter(corrected, places, 16, VERMILION, marker="D", clip_on=False)
        entries.append((marks, "corrected"))
    canvas.name_rows(ax, names)
    ax.set_xlim(0, max(ax.get_xlim()[1], 1.5 * BALANCED))
    words = "Absolute standardised difference" + ", worst pair" * (len(findings.levels) > 2)
    canvas.label(ax, words + f" (top {len(names)} of {len(worst)})" * (len(names) < len(worst)))
    canvas.legend(ax, entries)
    return ax
