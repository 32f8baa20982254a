"""One small study, the ways to save it, and what it must come back as."""

import csv
import io

import numpy as np
import pandas as pd

from coarseipw._notices.notice import sentences
from coarseipw._study.build import build_study
from coarseipw._study.roles import Roles
from coarseipw._tables.frames import open_table
from coarseipw._tables.options import ReadOptions

CITIES = ["New York", "São Paulo", "Zürich"]


def sample_frame(n=80):
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(
        {
            "id": np.arange(1, n + 1),
            "treated": rng.choice(["no", "yes"], n),
            "outcome": rng.normal(50, 9, n).round(2),
            "income": rng.uniform(900, 90_000, n).round(2),
            "age": rng.integers(20, 70, n),
            "city": rng.choice(CITIES, n),
            "visit": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
        }
    )
    frame.loc[[3, 9], "income"] = np.nan
    return frame


def study_of(data, reading=None, **roles):
    roles = {"treatment": "treated", "outcome": "outcome"} | roles
    return build_study(data, Roles(**roles), ReadOptions(**reading or {}))


def notes(study):
    return sentences(study.notices, "note")


def warnings(study):
    return sentences(study.notices, "warning")


def assert_is_sample(study, n=80):
    """The sample, encoded by hand."""
    frame = sample_frame(n)
    expected = [
        frame.income.fillna(frame.income.median()),
        frame.age,
        frame.city == CITIES[1],
        frame.city == CITIES[2],
        (frame.visit - pd.Timestamp("1970-01-01")).dt.days,
        frame.income.isna(),
    ]
    assert study.n_input == n
    np.testing.assert_allclose(study.covariates.matrix, np.column_stack(expected), rtol=1e-14)
    np.testing.assert_array_equal(study.sample.arm, frame.treated == "yes")
    np.testing.assert_array_equal(study.sample.y, frame.outcome)


def csv_text(frame=None, **settings):
    frame = sample_frame() if frame is None else frame
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | settings)


def table_of(content, **reading):
    content = content.encode() if isinstance(content, str) else content
    return open_table(io.BytesIO(content), ReadOptions(**reading))


def column_of(cells, separator=",", **reading):
    """These cells, saved as the column x of a text file and read back."""
    text = io.StringIO()
    rows = [("row", "x"), *enumerate(cells, start=2)]
    csv.writer(text, delimiter=separator).writerows(rows)
    return table_of(text.getvalue(), **reading).column("x")


def said(remarks, *phrases):
    return any(all(phrase in remark for phrase in phrases) for remark in remarks)
