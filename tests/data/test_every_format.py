"""One random study, with awkward labels, dates, lengths of time and gaps, in every format."""

import gzip
import io

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from data.saved_forms import written
from numpy.testing import assert_allclose

import coarseipw
from coarseipw._tables.frames import open_table

LABELS = [
    ["02139", "00501", "94110"],
    ["250", "250.0", "250.00"],
    ["1.1", "1.10", "1.2"],
    ["1", "1,2", "2,3"],
    ["None", 'say "hi"', "a, b; c"],
    ["(0, 9]", "<5", "=1+1 x"],
]
N = 90


def random_study(rng):
    first, second = rng.choice(len(LABELS), 2, replace=False)
    frame = pd.DataFrame(
        {
            "arm": rng.choice(["no", "yes"], N),
            "stay": pd.to_timedelta(rng.integers(1, 9_000, N), "min"),
            "dose": rng.normal(0, 10.0 ** rng.integers(0, 5), N).round(rng.choice([1, 2, 4])),
            "seen": pd.Timestamp("1950-01-01") + pd.to_timedelta(rng.integers(0, 30_000, N), "D"),
            "a": rng.choice(LABELS[first], N),
            "b": rng.choice(LABELS[second], N),
        }
    )
    for name in frame.columns[1:]:
        frame[name] = frame[name].where(rng.random(N) > 0.08)
    return frame


def workbook(frame):
    content = io.BytesIO()
    settings = {"options": {"strings_to_formulas": False}}
    with pd.ExcelWriter(content, engine="xlsxwriter", engine_kwargs=settings) as writer:
        frame.drop(columns="stay").to_excel(writer, index=False, startcol=1)
        sheet, hours = writer.sheets["Sheet1"], writer.book.add_format({"num_format": "[h]:mm"})
        sheet.write(0, 0, "stay")
        for row, stay in frame.stay.dropna().items():
            sheet.write(row + 1, 0, stay / pd.Timedelta(days=1), hours)
    return content.getvalue()


def statistical(write, display, per_second=1):
    def save(frame):
        stay = frame.stay.dt.total_seconds() * per_second
        stored = frame.assign(stay=stay, a=frame.a.fillna(""), b=frame.b.fillna(""))
        stored = stored.rename(columns=str.upper)  # as a portable file has them
        return written(lambda path: write(stored, path, variable_format={"STAY": display}))

    return save


FORMATS = {
    "csv": lambda f: f.to_csv(index=False).encode(),
    "continental csv": lambda f: f.to_csv(
        index=False, sep=";", decimal=",", date_format="%d.%m.%Y", na_rep="NA"
    ).encode("utf-16"),
    "tsv with a footnote": lambda f: gzip.compress(
        (f.to_csv(index=False, sep="\t") + "\nSource: simulated\n").encode()
    ),
    "json": lambda f: f.to_json(orient="records", lines=True, date_format="iso").encode(),
    "parquet": lambda f: f.to_parquet(),
    "spark parquet": lambda f: f.to_parquet(use_deprecated_int96_timestamps=True),
    "arrow": lambda f: written(f.to_feather),
    "xlsx": workbook,
    "stata": statistical(pyreadstat.write_dta, "%tcHH:MM:SS", 1_000),
    "spss": statistical(pyreadstat.write_sav, "DTIME11"),
    "spss portable": statistical(pyreadstat.write_por, "TIME11"),
    "sas transport": statistical(pyreadstat.write_xport, "TIME10."),
    "pandas": lambda f: f,
    "polars": pl.from_pandas,
}


def answer(data):
    models = {"method": "ipw", "propensity_model": "logistic", "n_jobs": 1}
    result = coarseipw.estimate(data, "arm", "stay", ["dose", "seen", "a", "b"], **models)
    return result.estimate, result.std_error


@pytest.mark.parametrize("seed", range(4))
def test_every_format_gives_the_same_cells_and_the_same_answer(seed):
    frame = random_study(np.random.default_rng(seed))
    day = pd.Timedelta(days=1)
    plain = frame.assign(stay=frame.stay / day, seen=(frame.seen - pd.Timestamp(0)) / day)
    expected = answer(plain.astype({"a": "category", "b": "category"}))
    for name, save in FORMATS.items():
        saved = save(frame)
        table = open_table(io.BytesIO(saved) if isinstance(saved, bytes) else saved)
        for measure in ("stay", "dose", "seen"):
            assert_allclose(table.column(measure).values, plain[measure], rtol=1e-9, err_msg=name)
        for column in map(table.column, "ab"):
            cells = ["" if np.isnan(v) else column.levels[int(v)] for v in column.values]
            assert cells == frame[column.name.lower()].fillna("").tolist(), name
        assert_allclose(answer(table), expected, rtol=1e-6, err_msg=name)
