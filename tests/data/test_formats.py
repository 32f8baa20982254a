"""What only workbooks and the files of statistical packages have."""

import io
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from data.samples import said, study_of, table_of, warnings
from data.saved_forms import workbook, written, zipped
from numpy.testing import assert_allclose, assert_array_equal

from coarseipw._tables.frames import open_table


@pytest.mark.parametrize("name", ["nhefs.dta", "nhefs.sas7bdat", "nhefs.xls"])
def test_every_column_of_nhefs_equals_its_csv_twin(data_dir, name):
    table, twin = open_table(data_dir / "formats" / name), pd.read_csv(data_dir / "nhefs.csv")
    assert sorted(table.names) == sorted(twin.columns)
    for column in twin:
        assert_allclose(table.column(column).values, twin[column], rtol=1e-6, atol=1e-8)


def test_none_is_a_level_in_ncds(data_dir):
    study = study_of(data_dir / "ncds.csv", treatment="Dmult", outcome="wage", covariates=[])
    assert study.levels == ("None", ">=A/eq", "O/eq")
    assert study.n == study.n_input == 3642


def spss(frame, **settings):
    return written(lambda path: pyreadstat.write_sav(frame, path, **settings))


def test_spss_labels_and_declared_missing_values():
    content = spss(
        pd.DataFrame({"arm": [1, 2, 9, 1], "pay": [10, -8, 30, -1], "sex": list("mfxm")}),
        variable_value_labels={
            "arm": {1: "Drug", 2: "Placebo", 9: "Refused"},
            "sex": {"m": "Male", "f": "Female"},
        },
        missing_ranges={"arm": [9], "pay": [{"lo": -9, "hi": -1}], "sex": ["x"]},
    )
    table = table_of(content)
    assert table.column("arm").levels == ("Drug", "Placebo")
    assert_array_equal(table.column("arm").values, [0, 1, np.nan, 0])
    assert_array_equal(table.column("pay").values, [10, np.nan, 30, np.nan])
    assert table.column("sex").levels == ("Female", "Male")
    assert_array_equal(table.column("sex").values, [1, 0, np.nan, 1])


def test_stata_extended_missing_values():
    frame = pd.DataFrame({"x": [1.0, "a", 2.0]})
    labels = {"x": {1: "low", 2: "high", "a": "refused"}}
    content = written(
        lambda path: pyreadstat.write_dta(
            frame, path, missing_user_values={"x": ["a"]}, variable_value_labels=labels
        )
    )
    column = table_of(content).column("x")
    assert_array_equal(column.as_numbers(""), [1, np.nan, 2])
    assert column.levels == ("high", "low")


def test_a_partly_labelled_column_is_a_number_and_its_codes_are_pointed_out():
    content = spss(pd.DataFrame({"age": [30, 41, 98]}), variable_value_labels={"age": {98: "DK"}})
    column = table_of(content).column("age")
    assert_array_equal(column.values, [30, 41, 98])
    assert said(column.warnings, "98 = DK", "--missing-values")
    for code in ("98", "dk"):
        column = table_of(content, missing_values=code).column("age")
        assert_array_equal(column.values, [30, 41, np.nan])
        assert not column.warnings


def test_codes_that_share_a_label_stay_apart():
    content = spss(pd.DataFrame({"x": [1, 2]}), variable_value_labels={"x": {1: "a", 2: "a"}})
    assert table_of(content).column("x").levels == ("a (1)", "a (2)")


def test_a_workbook_keeps_every_digit():
    numbers = [1 / 3, 1e-20, -2.5e-11, 123456.7890123456]
    frame = pd.DataFrame({"x": numbers, "mixed": [*numbers[:3], "$4"]})
    table = table_of(workbook({"a": frame}))
    assert_allclose(table.column("x").values, numbers, rtol=1e-15)
    assert_allclose(table.column("mixed").values, [*numbers[:3], 4], rtol=1e-15)


def test_a_workbook_tells_stored_numbers_from_text():
    frame = pd.DataFrame({"stored": [1.234, 5.678], "typed": ["1.234", "5.678"], "c": ["1,5", "2"]})
    table = table_of(workbook({"a": frame}))
    assert_array_equal(table.column("stored").values, [1.234, 5.678])
    assert_array_equal(table.column("typed").values, [1234, 5678])


def test_error_cells_uncomputed_formulas_and_hidden_sheets():
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("old")):
        for row in [("a", "b"), *[(1, 2)] * 20, (1, "#DIV/0!"), (1, "=A2"), (1, "oops")]:
            sheet.append(row)
    book["old"].sheet_state = "hidden"
    content = io.BytesIO()
    book.save(content)
    table = table_of(content.getvalue())
    assert said(warnings(table), "1 cell with an error")
    assert said(warnings(table), "1 cell with a formula")
    assert "'oops' in row 24" in table.column("b").problem


@pytest.mark.parametrize(
    "write", [pyreadstat.write_sav, pyreadstat.write_dta, pyreadstat.write_xport]
)
def test_variable_labels_are_kept(write):
    frame = pd.DataFrame({"sbp": np.arange(12.0)})
    content = written(lambda path: write(frame, path, column_labels=["Blood pressure"]))
    assert table_of(content).column("sbp").label == "Blood pressure"


DOSES = pd.Categorical(["high", "low", "mid"], ["low", "mid", "unused", "high"], ordered=True)


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"x": DOSES}),
        pa.table({"x": DOSES}),
        pl.DataFrame({"x": list(DOSES)}, schema={"x": pl.Enum(list(DOSES.categories))}),
        pd.DataFrame({"x": DOSES}).to_parquet(),
        spss(
            pd.DataFrame({"x": [3, 1, 2]}),
            variable_value_labels={"x": {1: "low", 2: "mid", 3: "high"}},
            variable_measure={"x": "ordinal"},
        ),
    ],
    ids=["pandas", "arrow", "polars", "parquet", "spss"],
)
def test_an_ordered_category_keeps_its_order(data):
    column = (table_of(data) if isinstance(data, bytes) else open_table(data)).column("x")
    assert (column.levels, column.ordered) == (("low", "mid", "high"), True)
    assert_array_equal(column.values, [2, 0, 1])


@pytest.mark.parametrize("encoding", ["l2", "iso8859_2", "mac_latin2", "utf_8"])
def test_an_encoding_has_its_python_name_in_every_format(encoding):
    frame = pd.DataFrame({"n": 1.0, "city": ["xxxxxxx", "Brno"] * 6})
    for content in (frame.to_csv().encode(), written(lambda p: pyreadstat.write_xport(frame, p))):
        content = content.replace(b"xxxxxxx", "Łódź".encode(encoding).ljust(7))
        assert table_of(content, encoding=encoding).column("city").levels == ("Brno", "Łódź")


def test_a_sas_format_without_its_catalog_is_pointed_out():
    frame = pd.DataFrame({"race": [1.0, 2, 3] * 4, "pay": 5.0})
    formats = {"race": "RACEF.", "pay": "DOLLAR8.2"}
    table = table_of(written(lambda p: pyreadstat.write_xport(frame, p, variable_format=formats)))
    assert [notice.code for notice in table.column("race").notices] == ["labels_in_a_catalog"]
    assert not table.column("pay").notices


def test_a_workbook_with_its_parts_elsewhere():
    archive = zipfile.ZipFile(io.BytesIO(workbook({"a": pd.DataFrame({"x": [1, 2], "y": 3})})))
    moved = {
        name.removeprefix("xl/"): archive.read(name).replace(b"/xl/", b"/").replace(b'"xl/', b'"')
        for name in archive.namelist()
    }
    assert_array_equal(table_of(zipped(moved)).column("x").values, [1, 2])


def test_a_parquet_encoding_that_polars_lacks():
    content, table = io.BytesIO(), pa.table({"x": [Decimal("1.5"), None, Decimal("-2.5")]})
    pq.write_table(table, content, use_dictionary=False, column_encoding="BYTE_STREAM_SPLIT")
    assert_array_equal(table_of(content.getvalue()).column("x").values, [1.5, np.nan, -2.5])
