"""Tables and reports in the forms that journals take, each read back by another program."""

import html
import re
import shutil
import subprocess
import zipfile

import docx
import numpy as np
import openpyxl
import pytest
from markdown_it import MarkdownIt
from studies import linear_study

import coarseipw
from coarseipw._views.markup import latex_table
from coarseipw._views.sheet import Sheet

NAMES = ["=1+1", "R&D 5%", "a_b_c *d*", "<b>x|y", r"c:\input{z}", "[#1] $2^3~ --", "1e5"]


@pytest.fixture(scope="module")
def result():
    table, score = linear_study(spread=2)
    noise = np.random.default_rng(1).normal(size=(len(NAMES) - 2, 400))
    data = dict(zip(NAMES, [table["x1"], table["x2"], *noise], strict=True))
    data |= {"t": np.where(table["t"], "=yes", "007"), "y\x1b\uffff": table["y"]}
    options = {"treated": "=yes", "propensity": score, "outcome_model": "linear"}
    return coarseipw.estimate(data, "t", "y\x1b\uffff", NAMES, **options)


@pytest.fixture(scope="module")
def bundle(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    result.report(folder / "r.zip")
    shutil.unpack_archive(folder / "r.zip", folder)
    return folder


def test_markdown_renders_to_the_names_as_typed(result):
    table = result.diagnostics.balance
    page = MarkdownIt("js-default", {"html": True}).render(table.to_markdown())
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")[2:]]
    assert [row[0] for row in rows] == [html.escape(name) for name in NAMES]
    assert [float(row[1]) for row in rows] == [round(row.smd_before, 2) for row in table]


def test_the_bundle_has_each_figure_as_pdf_and_svg(result, bundle):
    figures = sorted(bundle.glob("figure-*.pdf"))
    assert len(figures) == (bundle / "captions.txt").read_text("utf-8").count("Figure ") > 5
    for figure in figures:
        assert figure.read_bytes().startswith(b"%PDF")
        assert b"/Type3" not in figure.read_bytes()
        assert "<svg" in figure.with_suffix(".svg").read_text("utf-8")
    tables = [path.read_text("utf-8") for path in bundle.glob("*.tex")]
    assert result.diagnostics.balance.to_latex() in tables


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no pdflatex or pdftotext"
)
def test_every_table_compiles_fits_the_page_and_keeps_the_names(bundle):
    long = Sheet("Long", [("a", "b"), *[("[row]", "-1")] * 90], over=("", "group"))
    tables = [path.read_text("utf-8") for path in sorted(bundle.glob("table-*.tex"))]
    preamble = r"""\documentclass{article}\usepackage[T1]{fontenc}
        \usepackage{lmodern,booktabs,longtable}\usepackage[margin=1in]{geometry}\begin{document}"""
    source = r"\clearpage ".join([preamble, *tables, latex_table(long), r"\end{document}"])
    (bundle / "paper.ltx").write_text(source, "utf-8")

    def output(*command):
        return subprocess.run(command, cwd=bundle, capture_output=True, check=True).stdout.decode()

    log = output("pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.ltx")
    assert "Overfull" not in log
    text = output("pdftotext", "-layout", "paper.pdf", "-")
    assert [name for name in NAMES if name not in text] == []
    assert text.count("[row]") == 90


def test_word_holds_the_whole_report(result, bundle, tmp_path):
    result.report(tmp_path / "r.docx")
    word = docx.Document(tmp_path / "r.docx")
    cells = {cell.text for table in word.tables for row in table.rows for cell in row.cells}
    assert {*NAMES, "=yes", "007"} <= cells
    assert word.paragraphs[0].text == "Effect of t on y\\x1b\\uffff"
    assert any(paragraph.text.startswith("We estimated") for paragraph in word.paragraphs)
    assert len(word.inline_shapes) == len(list(bundle.glob("figure-*.pdf")))
    assert len(word.tables) == len(list(bundle.glob("table-*.md")))


def test_the_workbook_stores_names_as_text_and_numbers_as_numbers(result, tmp_path):
    result.report(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {*NAMES, "=yes", "007"} <= {cell.value for cell in cells if cell.data_type == "s"}
    assert not any(cell.data_type == "f" for cell in cells)
    balance = next(sheet for sheet in book if "Balance by covariate" in sheet["A1"].value)
    expected = [round(row.smd_before, 2) for row in result.diagnostics.balance]
    assert [balance.cell(4 + row, 2).value for row in range(len(NAMES))] == expected
    result.report(tmp_path / "r.xlsx", overwrite=True)


@pytest.mark.parametrize("name", ["data.xlsx", "data.zip"])
def test_a_report_never_replaces_data(result, tmp_path, name):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr("study.csv", "t,y")
    with pytest.raises(coarseipw.InputError, match="may hold your data"):
        result.report(tmp_path / name, overwrite=True)
