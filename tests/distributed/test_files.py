"""Folders, patterns, long files and damaged ones."""

import dask.dataframe as dd
import pytest

import coarseipw
from coarseipw import InputError

KNOWN = {"method": "ipw", "propensity": "e"}


def run(data, **options):
    return coarseipw.estimate(data, "t", "y", **{"covariates": "x1,x2"} | KNOWN | options)


@pytest.fixture
def frame(study):
    return study(900)


@pytest.fixture
def expected(frame):
    return pytest.approx(tuple(run(frame).ci))


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_folder_or_a_pattern_with_an_empty_file(frame, folder, expected, kind):
    path = folder(frame[:0], frame[:1], frame[1:400], frame[400:][frame.columns[::-1]], kind=kind)
    (path / "_SUCCESS").touch()
    for data in (path, str(path / "part-*"), str(path / "*")):
        assert run(data).ci == expected


def test_what_is_not_read_is_named(frame, folder, expected):
    path = folder(frame)
    (path / "part-1.csv").touch()
    (path / "more.xlsx").write_text("rows")
    result = run(path)
    assert result.ci == expected
    assert "'more.xlsx'" in result.warnings[0]
    assert "'part-1.csv'" in result.warnings[1]


def test_folders_named_for_a_value_are_a_column(frame, tmp_path, expected):
    frame.to_parquet(tmp_path / "table", partition_cols=["t"])
    assert run(tmp_path / "table").ci == expected
    assert run(tmp_path / "table" / "t=*" / "*.parquet").ci == expected


def test_a_file_whose_name_looks_like_a_pattern(frame, tmp_path):
    frame.to_csv(tmp_path / "wave[1].csv", index=False)
    assert len(run(tmp_path / "wave[1].csv").weights) == len(frame)


def test_a_long_parquet_file_is_cut(frame, folder, expected, monkeypatch):
    monkeypatch.setattr("coarseipw._tables.pieces.cutting._PARQUET_ROWS", 250)
    assert run(folder(frame, kind="parquet")).ci == expected
    frame.loc[600, "w"] = -2
    with pytest.raises(InputError, match=r"In a part of .* first -2 in row 601 \(counting from 1"):
        run(folder(frame, kind="parquet"), weights="w")


def test_a_long_text_file_is_cut_between_records(frame, tmp_path, expected, monkeypatch):
    monkeypatch.setattr("coarseipw._tables.pieces.cutting._TEXT_BYTES", 2**15)
    dialect = {"index": False, "sep": ";", "decimal": ","}
    text = frame.assign(remark='said\n"no";\nand\nleft' + "\nagain" * 20).to_csv(**dialect)
    (tmp_path / "table.csv").write_text(f"A study\n\n{text}\nSource: simulated\n")
    assert run(tmp_path).ci == expected
    frame.loc[800, "w"] = -2
    frame.to_csv(tmp_path / "table.csv", **dialect)
    with pytest.raises(InputError, match=r"In a part of .* first -2 in row 802 of the file"):
        run(tmp_path, weights="w")


@pytest.mark.parametrize("damage", ["cut short", "overwritten"])
def test_a_damaged_parquet_file_is_named(frame, folder, damage):
    path = folder(frame[:400], frame[400:], kind="parquet")
    lazy, content = dd.read_parquet(path), (path / "part-1.parquet").read_bytes()
    damaged = content[:-100] if damage == "cut short" else b"PAR1" + bytes(2000) + content[2004:]
    (path / "part-1.parquet").write_bytes(damaged)
    with pytest.raises(
        InputError, match=r"part-1.parquet': The Parquet file is cut short, damaged"
    ):
        run(path)
    with pytest.raises(InputError, match="Check that no file is damaged"):
        run(lazy)


def test_a_damaged_text_file_is_named(frame, folder):
    path = folder(frame[:400], frame[400:])
    lines = (path / "part-1.csv").read_text().splitlines()
    lines[200] = lines[200][:25]
    (path / "part-1.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"part-1.csv': The file is ragged: row 201"):
        run(path)


def test_files_with_other_columns(frame, folder, expected):
    with pytest.raises(InputError, match=r"part-1.csv': There is no column 'x2'"):
        run(folder(frame[:400], frame[400:].drop(columns="x2")))
    path = folder(frame[:400], frame[400:].assign(age=1))
    assert run(path).ci == expected
    with pytest.raises(InputError, match=r"part-1.csv': The first file lacks 'age'"):
        run(path, covariates=None)


def test_nothing_to_read(frame, folder, tmp_path):
    with pytest.raises(InputError, match="is a folder with no Parquet or CSV file"):
        run(tmp_path)
    with pytest.raises(InputError, match="No file matches"):
        run(tmp_path / "*.csv")
    with pytest.raises(InputError, match="There is no file"):
        run(tmp_path / "table.csv", workers=1)
    path = folder(frame)
    frame.to_parquet(path / "copy.parquet")
    with pytest.raises(InputError, match="both Parquet and CSV"):
        run(path)


def test_what_one_file_proves_settles_the_others(frame, tmp_path):
    cities = ["Plzeň", "Brno"] * 225 + ["Plzeň", "Łódź", "Gdańsk", "Poznań", "Brno"] * 90
    days = ["01/02/2020", "03/01/2020"] * 225 + ["25/01/2020", "01/02/2020"] * 225
    table = frame.assign(city=cities, day=days)
    for name, part in {"a": table[:450], "b": table[450:]}.items():
        part.to_csv(tmp_path / f"{name}.csv", index=False, encoding="cp1250")
    rows = run(tmp_path, covariates="city,day").diagnostics.balance
    assert {row.covariate for row in rows} == {"day", *(f"city = {city}" for city in cities)}
    assert rows[-1].mean_before == pytest.approx(18_280, abs=10)  # late in January 2020
