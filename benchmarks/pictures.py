"""Draw the pictures of the README and the manual.

python benchmarks/pictures.py
"""

from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import coarseipw
from coarseipw._views.plots.canvas import BLUE, GREY, INK, VERMILION

FOLDER = Path(__file__).parents[1] / "docs" / "img"
COVARIATES = "sex,race,age,education,smokeintensity,smokeyrs,exercise,active,wt71"

ROWS, STUDIES = 2000, 300
CENTRE, RADIUS = np.array([0.67, 0.67]), 0.2
EFFECT = 3.0  # the mean of 3 (x1 + x2) over the unit square
# method: title, what becomes of the pocket
PANELS = {
    "ipw": ("IPW", "One row speaks for the pocket"),
    "trimmed": ("Trimming", "The pocket is left out"),
    "coarse": ("Coarsening", "Its neighbours share its weight"),
}


def pocket_study(seed):
    """Half are treated, but for a pocket where almost nobody is. Its scores are slightly off."""
    rng = np.random.default_rng(seed)
    x = rng.random((ROWS, 2))
    pocket = np.hypot(*(x - CENTRE).T) < RADIUS
    score = np.where(pocket, 0.004, 0.5)
    treated = rng.random(ROWS) < score
    outcome = treated * 3 * x.sum(axis=1) + rng.normal(0, 0.5, ROWS)
    table = {"x1": x[:, 0], "x2": x[:, 1], "treated": treated}
    given = score + rng.uniform(-0.003, 0.003, ROWS)
    weights = {
        method: coarseipw.weights(table, "treated", propensity=given, method=method).weight
        for method in PANELS
    }
    return x, pocket, treated, outcome, weights


def idea():
    studies = [pocket_study(seed) for seed in range(STUDIES)]
    x, _, treated, _, weights = next(s for s in studies if (s[1] & s[2]).sum() == 1)
    figure = Figure(figsize=(9.6, 5.3), layout="constrained")
    figure.get_layout_engine().set(rect=(0, 0, 1, 0.97))
    maps, histograms = figure.subplots(2, 3, height_ratios=[3, 1.05])
    for ax, below, (method, (title, fate)) in zip(maps, histograms, PANELS.items(), strict=True):
        weight = weights[method]
        raised = treated & (weight > 2.1)
        ax.add_patch(Circle(CENTRE, RADIUS, facecolor="#F0F0F0", edgecolor=GREY, linestyle="--"))
        ax.scatter(*x[treated & ~raised].T, 3.5 * weight[treated & ~raised], BLUE, lw=0, alpha=0.55)
        ax.scatter(*x[raised].T, 3.5 * weight[raised], VERMILION, lw=0.4, edgecolors="white")
        if method == "trimmed":
            ax.text(*CENTRE, "almost nobody\nhere is treated", ha="center", va="center", size=9)
        ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect=1)
        ax.spines[:].set_color(GREY)
        ax.set_title(title, size=14, weight="bold", pad=22)
        ax.text(0.5, 1.03, fate, ha="center", size=11, transform=ax.transAxes)

        errors = np.array(
            [
                np.average(y[t], weights=w[method][t]) - np.average(y[~t], weights=w[method][~t])
                for _, _, t, y, w in studies
            ]
        )
        errors -= EFFECT
        rmse = np.sqrt(np.mean(errors**2))
        edges = np.linspace(-0.5, 0.5, 51)
        below.hist(errors.clip(-0.5, 0.5), edges, color=BLUE if method == "coarse" else "#A0A0A0")
        below.axvline(0, color=INK, linewidth=1)
        below.set(yticks=[], xlim=(-0.52, 0.52))
        below.set_xticks([-0.4, 0, 0.4], ["−0.4", "true effect", "+0.4"])
        below.spines[["left", "top", "right"]].set_visible(False)
        below.text(1, 0.95, f"RMSE {rmse:.2f}", ha="right", va="top", transform=below.transAxes)
    for below in histograms:
        below.set_ylim(0, max(other.get_ylim()[1] for other in histograms))
    maps[0].set_ylabel("Treated rows over two covariates,\nsized by their weight")
    histograms[0].set_ylabel(f"Estimates in\n{STUDIES} studies")
    return figure


def first_example(page):
    """A page's own example is run, so that its picture cannot differ from it."""
    text, names = (FOLDER.parent / page).read_text(encoding="utf-8"), {}
    with TemporaryDirectory() as scratch, chdir(scratch):
        exec(text.split("```python")[1].split("```")[0], names)
    return names


def pockets():
    result = first_example("poor-overlap.md")["comparison"]["coarse"]
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    for kind, ax in zip(("cells", "thresholds"), figure.subplots(1, 2), strict=True):
        result.plot(kind, ax=ax)
    return figure


def main():
    nhefs = (coarseipw.nhefs_path(), "qsmk", "wt82_71", COVARIATES)
    figures = {
        "idea": idea(),
        "nhefs-balance": coarseipw.estimate(*nhefs, missing_outcome="weight").plot("balance"),
        "nhefs-methods": coarseipw.compare(*nhefs).plot(),
        "pockets": pockets(),
        "curves": first_example("survival.md")["result"].plot("curves"),
    }
    for name, figure in figures.items():
        figure.savefig(FOLDER / f"{name}.png", dpi=130, facecolor="white")


if __name__ == "__main__":
    main()
