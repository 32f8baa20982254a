"""What one piece holds counts for the whole table, even if the sample would miss it."""

import numpy as np
import pandas as pd
import pytest

import coarseipw
from coarseipw import InputError

KNOWN = {"method": "ipw", "propensity": "e"}


@pytest.fixture
def frame(study, sample_of):
    sample_of(150)
    return study(1500).assign(city=lambda f: np.array(["Oslo", "Rome", "Lima"])[f.clinic % 3])


@pytest.fixture
def run(folder):
    def in_files(frame, **options):
        path = folder(frame[:500], frame[500:1000], frame[1000:])
        return coarseipw.estimate(path, "t", "y", **KNOWN | options)

    return in_files


def with_cells(frame, rows, name, value):
    frame = frame.astype({name: object})
    frame.loc[rows, name] = value
    return frame


def test_dropped_rows_gaps_and_rare_levels_are_counted_over_all_files(frame, run, folder):
    frame = frame.astype({"t": float})
    frame.loc[3::100, "t"] = frame.loc[5::70, "y"] = frame.loc[8::31, "x1"] = np.nan
    frame.loc[9::200, "w"], frame.loc[10::40, "x2"] = 0, -999
    frame.loc[1234, "city"], frame.loc[777, "city"] = "Kyiv", None
    frame["rare"] = 1.0 * (frame.index == 1400)
    options = {"weights": "w", "exclude": "clinic"}
    result = run(frame, **options)
    expected = coarseipw.estimate(folder(frame) / "part-0.csv", "t", "y", **KNOWN, **options)
    for key in ("n_input", "n_used", "left_out", "covariates"):
        assert result.to_dict()[key] == expected.to_dict()[key]
    assert result.estimate == pytest.approx(expected.estimate)
    assert set(expected.notes) == set(result.notes)
    for own, other in zip(result.warnings, expected.warnings, strict=True):
        assert own[:30] == other[:30]
    assert {"city = Kyiv", "city missing", "rare"} < {
        row.covariate for row in result.diagnostics.balance
    }


@pytest.mark.parametrize(
    ("name", "value", "options", "message"),
    [
        ("x1", np.inf, {}, r"'x1' has an infinite value in row 235 .* of '.*part-2.csv'"),
        ("y", -np.inf, {}, r"'y' has an infinite value in row 235 .*part-2.csv"),
        (
            "w",
            -1,
            {"weights": "w"},
            r"part-2.csv': 1 row has a negative weight, first -1 in row 236",
        ),
        ("w", None, {"weights": "w"}, r"part-2.csv': 1 row has no value in 'w'"),
        ("e", 1.5, {}, r"the score 1.5 in row 235 .*part-2.csv"),
        ("e", None, {}, r"1 row has no value in 'e', first row 235 .*part-2.csv"),
        (
            "clinic",
            None,
            {"cluster": "clinic"},
            r"no value in 'clinic', first row 235 .*part-2.csv",
        ),
        ("x1", "refused", {}, r"part-2.csv': 'x1' holds numbers, but has 'refused' in row 236"),
        ("y", "refused", {}, r"part-2.csv': 'y' holds numbers, but has 'refused'"),
        ("t", 7, {}, r"Too few rows in the arm '7' of 't', first seen in row 235 .*part-2.csv"),
        ("w", 0, {"covariates": "log(w)"}, r"'log\(w\)' is infinite .*part-2.csv"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_one_bad_cell_is_found_and_placed(frame, run, name, value, options, message):
    with pytest.raises(InputError, match=message):
        run(with_cells(frame, 1234, name, value), **options)


def test_a_word_that_fills_one_file_is_no_category(frame, run):
    frame = with_cells(frame, slice(1000, None), "x1", "refused")
    with pytest.raises(InputError, match=r"'x1' holds numbers in .*part-0.* but text .*'refused'"):
        run(frame)
    assert "In 'x1'" not in str(run(frame, missing_values="refused").warnings)


def test_an_arm_without_outcomes_is_not_lost(frame, run):
    frame.loc[1200:1210, ["t", "y"]] = 2, np.nan
    with pytest.raises(InputError, match=r"arm '2' .* 0 usable rows and 11 without"):
        run(frame)


def test_a_score_of_zero_is_refused_by_ipw_and_merged_by_the_default(frame, run):
    frame.loc[1234, ["t", "e"]] = 1, 0.0
    with pytest.raises(InputError, match="1 row has a score of exactly 0"):
        run(frame)
    assert run(frame, method="coarse", covariates="x1,x2").tuning["floor"]["1"] > 0


def test_spellings_and_types_that_differ_between_files_are_one_column(frame, run):
    expected = run(frame, cluster="clinic")
    frame = frame.astype({"t": object})
    frame.loc[1000:, "t"] = frame.t[1000:].map({0: "no", 1: "yes"})
    frame.loc[1000:, "city"] = frame.city[1000:].str.upper()
    frame = with_cells(frame, frame.index[frame.clinic == frame.clinic[0]], "clinic", "x")
    result = run(frame, cluster="clinic")
    assert (result.estimate, result.ci.low) == pytest.approx((expected.estimate, expected.ci.low))
    assert [row.covariate for row in result.diagnostics.balance] == [
        r.covariate for r in expected.diagnostics.balance
    ]
    assert "are read as one level" in str(result.notes)


def test_a_category_that_is_all_numbers_in_one_file(frame, run):
    frame["rooms"] = np.where(
        frame.index < 500, frame.clinic % 2, np.array(["many", "few"])[1 * (frame.w > 2)]
    )
    names = {row.covariate for row in run(frame, covariates="rooms").diagnostics.balance}
    assert names == {f"rooms = {level}" for level in ("0", "1", "few", "many")}


@pytest.mark.parametrize("label", [lambda c: f"p{c}", lambda c: 2**62 + c], ids=["text", "long"])
def test_very_many_clusters_keep_their_identity(study, split, label):
    frame = study(36_000).assign(clinic=lambda f: [label(i % 12_000) for i in f.index])
    result, expected = (
        coarseipw.estimate(data, "t", "y", "x1", cluster="clinic", **KNOWN)
        for data in (split(frame, 11_000, 15_000), frame)
    )
    assert result.to_dict()["n_clusters"] == 12_000
    assert result.ci == pytest.approx(expected.ci)


def test_identifiers_and_saved_indexes_are_no_covariates(frame, split, tmp_path):
    frame["patient_id"] = [f"p{i}" for i in frame.index]
    split(frame).to_parquet(tmp_path / "saved")
    result = coarseipw.estimate(tmp_path / "saved", "t", "y", exclude="w,clinic", **KNOWN)
    assert result.to_dict()["covariates"] == ["x1", "x2", "city"]


def test_a_formula_and_declared_categories(frame, run):
    frame["ward"] = np.where(frame.index == 1234, 9, frame.clinic % 2)
    for options in ({"covariates": "x1 + C(ward)"}, {"covariates": "ward", "categorical": "ward"}):
        assert "ward = 9" in {row.covariate for row in run(frame, **options).diagnostics.balance}


def test_names_may_be_excluded_again_or_come_from_an_iterator(frame, run):
    result = run(frame, covariates=iter(["x1", "x2", "city"]), exclude="x2")
    assert result.to_dict()["covariates"] == ["x1", "city"]


def test_no_covariates(frame, run):
    assert (
        run(frame, covariates=[], method="coarse", floor=0.1).diagnostics.to_dict()["balance"] == []
    )


def test_too_few_rows_and_a_continuous_treatment(frame, run):
    with pytest.raises(InputError, match="Too few rows: the table has 4 usable rows of 1,500"):
        run(frame.assign(y=frame.y.where(frame.index < 4)))
    with pytest.raises(InputError, match=r"treatment 't' has .* different values"):
        run(frame.assign(t=frame.x1))


def test_a_frame_that_changes_between_passes_is_refused(frame, split):
    rng = np.random.default_rng(0)
    changing = split(frame).map_partitions(
        lambda part: part.assign(y=rng.normal(size=len(part))), meta=pd.DataFrame(frame[:0])
    )
    with pytest.raises(InputError, match="changed between two passes"):
        coarseipw.estimate(changing, "t", "y", **KNOWN)
