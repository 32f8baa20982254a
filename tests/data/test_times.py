"""Lengths of time and far dates, in each format that has its own way with them."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from data.samples import column_of, table_of
from data.saved_forms import written
from numpy.testing import assert_allclose, assert_array_equal

from coarseipw._tables.missing_codes import about_missing_codes

HOURS = np.array([6, 24, 41, 1_000.5])


@pytest.mark.parametrize(
    "cells",
    [
        ["6:00", "24:00", "41:00", "1000:30"],
        ["0 days 06:00:00", "1 days", "1 day, 17:00:00", "41 days 16:30:00.000"],
        ["PT6H", "P1D", "P1DT17H0M0S", "PT3601800S"],
        ["0 06:00:00", "1 00:00:00", "1 17:00:00", "41 16:30:00"],
    ],
)
def test_lengths_of_time_as_text(cells):
    column = column_of(cells)
    assert column.is_duration
    assert_allclose(column.values, HOURS / 24)


def test_negative_lengths_of_time():
    assert_allclose(column_of(["-1 days +18:00:00", "-6:00", "-PT6H"]).values, -0.25)


def test_the_arms_of_a_trial_are_no_lengths_of_time():
    assert column_of(["7 days", "14 days"] * 9).levels == ("7 days", "14 days")


@pytest.mark.parametrize("display", ["[h]:mm", "[mm]:ss", "h:mm"])
def test_lengths_of_time_in_a_workbook(display):
    book = openpyxl.Workbook()
    book.active.append(["row", "stay"])
    for row, hours in enumerate(HOURS, start=2):
        book.active.append([row, hours / 24])
        book.active.cell(row, 2).number_format = display
    assert_allclose(table_of(written(book.save)).column("stay").values, HOURS / 24)


@pytest.mark.parametrize(
    ("write", "display", "stored", "days"),
    [
        (pyreadstat.write_sav, "TIME8", 41 * 3600, 41 / 24),
        (pyreadstat.write_sav, "DTIME11", 41 * 3600, 41 / 24),
        (pyreadstat.write_sav, "MOYR8", 12_219_379_200, 0),
        (pyreadstat.write_xport, "HHMM8.", 41 * 3600, 41 / 24),
        (pyreadstat.write_xport, "MONYY7.", 3_654, 1),
        (pyreadstat.write_xport, "DATETIME20.", 3_653.5 * 86_400, 0.5),
        (pyreadstat.write_dta, "%tcHH:MM", 41 * 3_600_000, 41 / 24),
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", 3_654, 1),
    ],
)
def test_times_in_statistical_files(write, display, stored, days):
    frame = pd.DataFrame({"x": [float(stored)] * 12})
    content = written(lambda path: write(frame, path, variable_format={"x": display}))
    assert_allclose(table_of(content).column("x").values, days)


DAYS = [datetime.datetime(2020, 1, day) for day in (1, 2, 3)] + [datetime.datetime(9999, 12, 31)]


def from_spark():
    content = io.BytesIO()
    table = pa.table({"end": DAYS})
    pq.write_table(table, content, use_deprecated_int96_timestamps=True, store_schema=False)
    return content.getvalue()


@pytest.mark.parametrize(
    "content", [from_spark(), "n,end\n" + "".join(f"1,{day:%d.%m.%Y}\n" for day in DAYS)]
)
def test_a_date_that_means_still_open(content):
    column = table_of(content).column("end")
    assert_array_equal(column.values, np.array(DAYS, "datetime64[D]").astype(int))
    (notice,) = about_missing_codes(column)
    assert notice.facts == {"column": "end", "date": "9999-12-31", "count": 1}
    column = table_of(content, missing_values="9999-12-31").column("end")
    assert column.missing.tolist() == [False, False, False, True]
