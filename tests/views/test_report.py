"""The report, as a browser shows it."""

import os
import shutil

import matplotlib.style
import numpy as np
import pytest
from studies import linear_study, run

import coarseipw

NAMES = ["<b>age</b>", "pay $ 74 $_", "[/bold]x", "</td><script>alert(1)</script>", "w" * 150]
TREATMENT = '"><img src="missing.png">'


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with api.sync_playwright() as playwright:
        if not installed and not os.path.exists(playwright.chromium.executable_path):
            pytest.skip("no browser: install chromium, or run `playwright install chromium`")
        yield playwright.chromium.launch(executable_path=installed, args=["--no-sandbox"] * as_root)


@pytest.fixture(scope="module")
def comparison():
    table, score = linear_study(spread=2)
    noise = np.random.default_rng(1).normal(size=(3, 400))
    data = dict(zip(NAMES, [table["x1"], table["x2"], *noise], strict=True))
    data |= {TREATMENT: np.where(table["t"], "<i>yes", "&amp;no"), "y\x1b[2J": table["y"]}
    return coarseipw.compare(
        data, TREATMENT, "y\x1b[2J", treated="<i>yes", propensity=score, methods="coarse,trimmed"
    )


@pytest.fixture(scope="module")
def report(comparison, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    comparison.report(path, include_rows=True)
    return path


@pytest.mark.parametrize("width", [320, 1200])
def test_the_page_is_offline_quiet_and_fits(browser, report, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    requests, messages = [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: messages.append(message))
    page.goto(report.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert messages == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 9
    text = page.inner_text("body")
    for name in (*NAMES, TREATMENT, "<i>yes", "&amp;no", "y\\x1b[2J"):
        assert name in text
    assert page.locator("script, b, i").count() == 0
    order = ["is estimated to", "VERDICT", "WARNINGS", "Propensity scores by arm", "We estimated"]
    assert sorted(order, key=text.index) == order


def test_notebook_displays_keep_names_as_text(browser, comparison):
    result, page = comparison["coarse"], browser.new_page()
    for shown in (comparison, result, result.diagnostics, result.diagnostics.balance):
        page.set_content(shown._repr_html_())
        assert page.locator("table").count() > 0
        assert page.locator("script, b, i, img").count() == 0
    assert all(name in page.inner_text("body") for name in NAMES)


def test_rows_appear_only_when_asked_and_a_file_is_replaced_only_when_asked(tmp_path, report):
    table, score = linear_study(spread=2)
    path = tmp_path / "r.html"
    run(table, propensity=score, seed=41).report(path)
    page = path.read_text(encoding="utf-8")
    assert "influential" in report.read_text(encoding="utf-8")
    assert "influential" not in page
    assert f"coarseipw {coarseipw.__version__} with seed 41" in page

    again = run(table, propensity=score, seed=41)
    with pytest.raises(coarseipw.InputError, match="already exists"):
        again.report(path)
    with pytest.raises(coarseipw.InputError, match=r"must end in \.html"):
        again.report(tmp_path / "data.csv", overwrite=True)
    with matplotlib.style.context(["dark_background", {"text.usetex": True}]):
        again.report(path, overwrite=True)
        assert matplotlib.rcParams["figure.facecolor"] == "black"
    assert path.read_text(encoding="utf-8") == page
    assert os.listdir(tmp_path) == ["r.html"]


def test_the_size_does_not_grow_with_the_rows(tmp_path):
    table, score = linear_study(n=20_000, spread=2)
    result = run(table, propensity=score, method="aipw", outcome_model="linear", clip=0.02)
    result.report(tmp_path / "r.html")
    assert (tmp_path / "r.html").stat().st_size < 1_200_000
