import io
import subprocess
import sys
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from studies import linear_study, run

import coarseipw
from coarseipw._views.plots.kinds import KINDS

pytestmark = pytest.mark.filterwarnings("error")


def drawn_texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def test_names_are_drawn_as_typed_on_a_given_axis_and_no_setting_changes():
    table, score = linear_study(spread=2)
    names = {"t": "_t $x$", "x1": "pay $ 74 $_", "x2": r"<b>\frac$^$"}
    data = {names.get(name, name): values for name, values in table.items()}
    data["[/bold]$_$"] = np.arange(400) % 2
    result = coarseipw.estimate(data, names["t"], "y", propensity=score, by="[/bold]$_$")
    expected = {
        "balance": names["x1"],
        "cells": names["x2"],
        "confounding": names["x1"],
        "overlap": "_t $x$ = 1",
        "effects": "[/bold]$_$ = 0",
    }
    settings = matplotlib.rcParams.copy()
    for kind in (kind for kind in KINDS if kind != "curves"):
        figure = Figure()
        assert result.plot(kind, ax=figure.subfigures(1, 1).add_subplot()) is figure
        texts = drawn_texts(figure)
        assert not any("$" in text.get_text() and text.get_parse_math() for text in texts)
        assert kind not in expected or expected[kind] in [text.get_text() for text in texts]
    assert dict.items(matplotlib.rcParams) == dict.items(settings)


@pytest.mark.parametrize("own_axis", [False, True])
def test_the_labels_of_sixty_covariates_do_not_touch(own_axis):
    table, score = linear_study()
    table |= {f"x{j}": x for j, x in enumerate(np.random.default_rng(1).normal(size=(58, 400)), 3)}
    result = run(table, method="ipw", propensity=score)
    figure = result.plot("balance", ax=Figure().add_subplot() if own_axis else None)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert ("of 60" in figure.axes[0].get_xlabel()) if own_axis else len(boxes) == 60
    assert all(lower.y1 <= upper.y0 + 0.5 for upper, lower in pairwise(boxes))


def test_the_forest_plot_shows_each_method():
    comparison = coarseipw.compare(linear_study()[0], "t", "y", methods="ipw,neyman")
    figure = comparison.plot()
    ax = figure.axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["ipw", "neyman"]
    lines = [tuple(line.get_xdata()) for line in ax.lines]
    assert all(tuple(result.ci) in lines for result in comparison.values())
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_bad_arguments():
    result = run(linear_study()[0], method="neyman")
    with pytest.raises(coarseipw.InputError, match="Choose from: effects, overlap, balance"):
        result.plot("love")
    with pytest.raises(coarseipw.InputError, match="one matplotlib Axes"):
        result.plot("balance", ax=Figure().subplots(2))


def test_matplotlib_is_loaded_only_to_draw_and_needs_no_back_end():
    script = """
import os, sys, coarseipw
os.environ["MPLBACKEND"] = "not installed"
r = coarseipw.estimate(coarseipw.nhefs_path(), "qsmk", "wt82_71", "age", method="neyman")
r._repr_html_()
assert "matplotlib" not in sys.modules
r.plot()._repr_png_()
assert "matplotlib.pyplot" not in sys.modules
assert os.environ["MPLBACKEND"] == "not installed"
"""
    subprocess.run([sys.executable, "-c", script], check=True)
