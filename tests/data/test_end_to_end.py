"""From a saved file to an estimate, in Python and through the command."""

import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import statsmodels.formula.api as smf
from data.bad_files import BAD_FILES
from data.samples import csv_text, sample_frame
from data.saved_forms import FORMS, saved

import coarseipw
from coarseipw._cli import main

FAST = {"method": "ipw", "propensity_model": "logistic"}
FLAGS = ["--treatment", "treated", "--outcome", "outcome", "--method", "ipw"]
FLAGS += ["--propensity-model", "logistic"]
NHEFS = "sex,race,age,education,smokeintensity,smokeyrs,exercise,active,wt71"


@pytest.fixture(scope="module")
def effect():
    """The sample's IPW estimate, by statsmodels."""
    frame = sample_frame()
    frame = frame.assign(
        t=(frame.treated == "yes").astype(int),
        gap=frame.income.isna(),
        income=frame.income.fillna(0) / 1e4,
        visit=(frame.visit - frame.visit.min()).dt.days,
    )
    score = smf.logit("t ~ income + gap + age + city + visit", frame).fit(disp=0).predict()
    treated = np.average(frame.outcome, weights=frame.t / score)
    return treated - np.average(frame.outcome, weights=(1 - frame.t) / (1 - score))


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["coarseipw", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_one_estimate(form, effect):
    result = coarseipw.estimate(io.BytesIO(saved(form)), "treated", "outcome", **FAST)
    assert result.estimate == pytest.approx(effect, rel=1e-6)
    assert result.n_used == 80


def test_the_default_method_gives_the_same_bits_from_any_form():
    forms = ["plain", "semicolons and decimal commas", "xlsx", "stata", "json lines"]
    results = [coarseipw.estimate(io.BytesIO(saved(form)), "treated", "outcome") for form in forms]
    assert len({(result.estimate, result.std_error) for result in results}) == 1


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("nhefs.dta", ("qsmk", "wt82_71", NHEFS)),
        ("nhefs.sas7bdat", ("qsmk", "wt82_71", NHEFS)),
        ("nhefs.xls", ("qsmk", "wt82_71", NHEFS)),
        ("cattaneo2.dta", ("mbsmoke", "bweight", "mmarried + mage + I(mage**2) + fbaby + medu")),
    ],
)
def test_a_public_file_gives_the_estimate_of_its_csv_twin(data_dir, name, roles):
    result = coarseipw.estimate(data_dir / "formats" / name, *roles, **FAST)
    twin = coarseipw.estimate((data_dir / name).with_suffix(".csv"), *roles, **FAST)
    assert result.n_used == twin.n_used
    assert (result.estimate, result.std_error) == pytest.approx((twin.estimate, twin.std_error))


@pytest.mark.parametrize("case", [*BAD_FILES, "folder"])
def test_a_bad_file_exits_with_2_and_one_message(case, command, tmp_path):
    path = tmp_path
    if case != "folder":
        path, content = tmp_path / "study.csv", BAD_FILES[case][0]
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    code, out, err = command("estimate", path, *FLAGS)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("Error: ")


def test_the_flags_reach_the_reader(command, tmp_path, effect):
    text = csv_text(sep="~", decimal=",", na_rep="-999", date_format="%y/%m/%d")
    path = tmp_path / "study.txt"
    path.write_bytes(f"a~b~c~d~e~f~g\n{text}1~2\n".encode("mac-roman"))
    reading = "--sep ~ --decimal , --thousands . --missing-values -999 --date-order ymd"
    reading += " --header-row 2 --footer-rows 1 --encoding mac-roman --json"
    code, out, _ = command("estimate", path, *FLAGS, *reading.split())
    assert code == 0
    assert json.loads(out)["estimate"] == pytest.approx(effect, rel=1e-6)
    assert json.loads(command("inspect", path, *reading.split())[1])["rows"] == 80


@pytest.mark.parametrize("name", ["estimate", "compare", "weights"])
def test_names_and_labels_stay_text(name, command, tmp_path):
    frame = sample_frame().replace({"treated": {"yes": "=1+1\x1b[2J", "no": "[/bold]"}})
    path = tmp_path / "study.csv"
    path.write_text(csv_text(frame.rename(columns={"age": "\x1b]0;age\x07"})), encoding="utf-8")
    extra = {
        "estimate": ["--outcome", "outcome", "--method", "ipw", "--by", "city"],
        "compare": ["--outcome", "outcome", "--methods", "ipw,neyman"],
        "weights": ["--exclude", "outcome", "--method", "ipw"],
    }
    code, out, err = command(
        name, path, "--treatment", "treated", "--propensity-model", "logistic", *extra[name]
    )
    assert code == 0
    assert "[/bold]" in out + err
    assert (out + err).replace("\n", "").isprintable()
    if name == "weights":
        assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(out)) for cell in row)


def test_a_pipe_in_an_ascii_locale(effect):
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    names = "größe + income + city + visit"
    result = subprocess.run(
        [sys.executable, "-m", "coarseipw", "estimate", "-", *FLAGS, "--covariates", names],
        input=csv_text().replace("yes", "yes ✓").replace("age", "größe").encode(),
        capture_output=True,
        env=os.environ | locale,
    )
    assert result.returncode == 0, result.stderr
    assert f"{effect:.2f}" in result.stdout.decode("ascii")
