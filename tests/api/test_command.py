"""The command, as a user runs it."""

import contextlib
import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from studies import NHEFS, NHEFS_COLUMNS

import coarseipw
from coarseipw._progress import TimeLeft

STUDY = [NHEFS, "--treatment", "qsmk", "--covariates", NHEFS_COLUMNS]
QUICK = ["--propensity-model", "logistic", "--method", "ipw"]


def command(*arguments, **options):
    line = [sys.executable, "-m", "coarseipw", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, **options)


def test_the_demo_prints_an_effect_and_the_rows_without_an_outcome():
    done = command("demo")
    expected = coarseipw.estimate(NHEFS, "qsmk", "wt82_71", NHEFS_COLUMNS)
    assert f"{expected.ci.low:.3f} to {expected.ci.high:.3f}" in done.stdout
    assert "63 have no outcome" in done.stdout
    assert done.stderr.startswith("Warning: 63 rows have no outcome")


def test_json_is_alone_on_standard_output_and_flags_act_as_keywords():
    flags = ["--no-normalize", "--folds", "3", "--estimand", "att", "--outcome-model", "none"]
    done = command("estimate", *STUDY, "--outcome", "wt82_71", *QUICK, *flags, "--json")
    options = {"normalize": False, "folds": 3, "estimand": "att", "outcome_model": None}
    expected = coarseipw.estimate(
        NHEFS,
        "qsmk",
        "wt82_71",
        NHEFS_COLUMNS,
        method="ipw",
        propensity_model="logistic",
        **options,
    )
    assert json.loads(done.stdout) == expected.to_dict()


def test_compare_lists_the_methods_asked_for():
    done = command(
        "compare", *STUDY, "--outcome", "wt82_71", "--methods", "neyman,overlap", "--json"
    )
    assert list(json.loads(done.stdout)["results"]) == ["neyman", "overlap"]


def test_pooling_copies_of_one_table_changes_nothing():
    flags = [*STUDY, "--outcome", "wt82_71", *QUICK, "--json"]
    pooled, single = (
        json.loads(command(*c, *flags).stdout) for c in (["pool", NHEFS], ["estimate"])
    )
    assert pooled["imputations"] == 2
    assert pooled["ci_low"] == pytest.approx(single["ci_low"])


def test_weights_are_printed_or_written_and_never_overwrite_unasked(tmp_path):
    path = tmp_path / "weights.csv"
    printed = command("weights", *STUDY, *QUICK).stdout
    assert len(pd.read_csv(io.StringIO(printed))) == 1629
    path.write_text("mine")
    refused = command("weights", *STUDY, *QUICK, "--output", path)
    assert (refused.returncode, path.read_text()) == (2, "mine")
    command("weights", *STUDY, *QUICK, "--output", path, "--overwrite", check=True)
    assert path.read_text() == printed
    assert os.listdir(tmp_path) == ["weights.csv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--outcome", "wt82_7"], "wt82_71"), (["--outcome", "death", "--level", "95"], "0.95")],
)
def test_bad_input_exits_with_two_and_one_line(flags, message):
    done = command("estimate", *STUDY, *flags)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def test_help_and_version_import_nothing_heavy():
    script = (
        "import sys, coarseipw._cli as cli\n"
        "try: cli.main()\n"
        "finally: assert not {'numpy', 'polars', 'pandas'} & set(sys.modules)"
    )
    for flags, expected in [(["estimate", "--help"], "Examples"), (["--version"], "coarseipw 0")]:
        line = [sys.executable, "-c", script, *flags]
        assert expected in subprocess.check_output(line, text=True)


def test_the_time_left_follows_the_pace_and_counts_down():
    now = 0
    left = TimeLeft(lambda: now)
    now = 2
    left.reached(0.1)
    assert str(left) == ""
    now = 50
    left.reached(0.25)
    assert str(left) == "about 2:30 left"
    now = 195
    assert str(left) == "about 0:05 left"
    now = 300
    assert str(left) == ""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar():
    screen, terminal = os.openpty()
    line = [sys.executable, "-m", "coarseipw", "demo", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert json.load(process.stdout)["n_used"] == 1566
    os.close(screen)
    assert b"Fitting the scores" in shown
