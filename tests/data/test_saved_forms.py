import io
import sys

import pytest
from data.samples import assert_is_sample, notes, study_of, warnings
from data.saved_forms import FORMS, saved


@pytest.mark.parametrize("form", FORMS)
def test_the_study_is_the_same_however_it_was_saved(form, tmp_path):
    path = tmp_path / "stüdy [1].dat"  # neither the ending nor a glob pattern may matter
    path.write_bytes(saved(form))
    assert_is_sample(study_of(path))


@pytest.mark.parametrize("form", ["plain", "gzip", "parquet", "xlsx", "stata"])
def test_standard_input(form, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(saved(form))))
    assert_is_sample(study_of("-"))


def test_an_open_text_file():
    assert_is_sample(study_of(io.StringIO(saved("plain").decode())))


@pytest.mark.parametrize(
    ("form", "flag"),
    [
        ("cp1252", "--encoding"),
        ("title", "--header-row"),
        ("totals", "--footer-rows"),
        ("xlsx, after notes", "--sheet"),
        ("one and two", "--treated"),
    ],
)
def test_a_guess_is_reported_with_its_flag(form, flag):
    study = study_of(io.BytesIO(saved(form)))
    assert flag in " ".join(notes(study) + warnings(study))


def test_a_clean_file_gets_no_warning():
    assert warnings(study_of(io.BytesIO(saved("plain")))) == ()
