"""The manual's examples run, and its reference is complete."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from studies import linear_study, run
from typer.main import get_command
from typer.testing import CliRunner

import coarseipw
from coarseipw._cli.commands import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, languages):
    """Each block's code, after enough blank lines that a traceback names the page's own line."""
    text = page.read_text(encoding="utf-8")
    for match in re.finditer(rf"^```(?:{languages})\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        yield "\n" * text.count("\n", 0, match.start(1)) + match[1]


def commands(page):
    for block in blocks(page, "sh|shell|bash|console"):
        for line in block.replace("\\\n", " ").splitlines():
            if match := re.match(r"(?:\$ )?coarseipw (.*?)(?: [|>&].*)?$", line.strip()):
                yield shlex.split(match[1], comments=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)

    shutil.copy(coarseipw.nhefs_path(), "nhefs.csv")
    for name, *arguments in commands(page):
        if name in ("demo", "--help", "--version") or arguments[:1] == ["nhefs.csv"]:
            ran = CliRunner().invoke(app, [name, *arguments], catch_exceptions=False)
            assert ran.exit_code == 0, ran.output
        else:  # it needs the reader's own file, so only its flags can be checked
            parameters = get_command(app).commands[name].params
            known = {flag for p in parameters for flag in (*p.opts, *p.secondary_opts)}
            assert {a for a in arguments if a.startswith("--")} <= known | {"--help"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_table_and_column_of_the_diagnostics_is_documented():
    manual = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    table, score = linear_study(spread=2)
    values = run(table, propensity=score).diagnostics.to_dict(include_rows=True)
    columns = {column for rows in values.values() if isinstance(rows, list) for column in rows[0]}
    assert [name for name in {*values, *columns} if f"`{name}`" not in manual] == []
