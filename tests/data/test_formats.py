"""What only workbooks and the files of statistical packages have."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from data.samples import said, study_of, table_of
from data.saved_forms import workbook, written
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
    assert said(table.remarks.warnings, "1 cell with an error")
    assert said(table.remarks.warnings, "1 cell with a formula")
    assert "'oops' in row 24" in table.column("b").problem
