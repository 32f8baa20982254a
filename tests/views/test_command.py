import json
import os
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from studies import linear_study
from typer.testing import CliRunner

import coarseipw
from coarseipw._cli import main
from coarseipw._cli.commands import app

NAMES = {"x1": "[/bold]x", "x2": "<b>age</b>\x1b[31m"}


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(linear_study(spread=2)[0]).rename(columns=NAMES).to_csv("s.csv", index=False)

    def invoke(name, *flags):
        roles = ["--treatment", "t", "--exclude" if name == "weights" else "--outcome", "y"]
        return CliRunner().invoke(app, [name, "s.csv", *roles, *flags], catch_exceptions=False)

    return invoke


def test_diagnostics_print_names_as_typed(command):
    output = command("estimate", "--diagnostics").stdout
    assert "Verdict:" in output
    assert "[/bold]x" in output
    assert "<b>age</b>\\x1b[31m" in output
    assert "\x1b" not in output
    assert "influential" not in output


def test_json_stays_alone_on_standard_output(command, tmp_path):
    ran = command("estimate", "--json", "--diagnostics", "--include-rows", "--report", "r.html")
    values = json.loads(ran.stdout)["diagnostics"]
    assert values["balance"][0]["covariate"] == "[/bold]x"
    assert len(values["influential_rows"]) == 10
    assert "influential" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_compare_and_weights_take_diagnostics(command):
    values = json.loads(
        command("compare", "--methods", "ipw,neyman", "--json", "--diagnostics").stdout
    )
    assert [row["method"] for row in values["balance"]] == ["ipw", "neyman"]
    ran = command("weights", "--diagnostics")
    assert len(ran.stdout.splitlines()) == 401
    assert "Balance by covariate" in ran.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--report", "old.html"], "already exists"),
        (["--report", "nowhere/r.html"], "does not exist"),
        (["--report", "s.csv", "--overwrite"], "must end in"),
        (["--include-rows"], "needs --report or --diagnostics"),
    ],
)
def test_the_destination_is_checked_before_the_data_are_read(command, tmp_path, flags, message):
    (tmp_path / "old.html").touch()
    with pytest.raises(coarseipw.InputError, match=message):
        command("estimate", "--covariates", "no such column", *flags)


def test_arguments_are_not_expanded_on_windows(command, monkeypatch, capsys):
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["coarseipw", "inspect", "s.csv", "--missing-values", "*"])
    open("t.csv", "w").close()  # a second match would be an extra argument
    with pytest.raises(SystemExit) as end:
        main()
    assert not end.value.code, capsys.readouterr().err


@pytest.mark.parametrize("name", [[], ["estimate"], ["demo"]])
def test_a_switch_shows_no_value_in_the_help(name):
    text = CliRunner().invoke(app, [*name, "--help"]).output
    assert "--help" in text
    assert "bool" not in text.lower()
