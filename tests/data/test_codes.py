"""Digits that are labels, capped values, codes for no answer, and slips of the keys."""

import numpy as np
import pandas as pd
import pytest
from data.samples import column_of, table_of
from numpy.testing import assert_array_equal

from coarseipw._tables.frames import open_table
from coarseipw._tables.missing_codes import about_missing_codes
from coarseipw._tables.options import ReadOptions


def in_frame(cells, **reading):
    return open_table(pd.DataFrame({"x": cells}), ReadOptions(**reading)).column("x")


def codes_of(column):
    return [notice.code for notice in column.notices]


@pytest.mark.parametrize("read", [column_of, in_frame])
@pytest.mark.parametrize(
    "labels",
    [
        ["02139", "94110", "10001"],
        ["2139", "02139"],
        ["250", "250.0", "250.00", "401.9"],
        ["008.45", "042", "428.0"],
        ["1.1", "1.2", "1.10"],
        ["1", "1,2", "2,3", "1,3"],
        ["1", "2", "3", "1,2,3"],
        ["1", "2", "3", "4", "1 2 13", "2 4"],
    ],
)
def test_codes_stay_as_they_are_spelled(labels, read):
    cells = [labels[-1]] * 3_000 + labels * 5  # what shows them to be codes comes late
    column = read(cells)
    assert column.problem is None
    assert [column.levels[int(value)] for value in column.values] == cells


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["53", "53.0", "7"], [53, 53, 7]),
        (["05.30", "12.00", "07.25"], [5.3, 12, 7.25]),
        (["-05", "10", "03"], [-5, 10, 3]),
        (["1,5", "2,5", "3"], [1.5, 2.5, 3]),
        (["1,6", "1,7", "1,8"], [1.6, 1.7, 1.8]),
        (["1,2", "2,3", "2,1"], [1.2, 2.3, 2.1]),
    ],
)
def test_measurements_stay_numbers(cells, values):
    assert_array_equal(column_of(cells * 9, ";").values, values * 9)


def test_padded_numbers_can_still_be_an_outcome():
    assert_array_equal(column_of(["007", "120", "045"]).as_numbers(""), [7, 120, 45])


def test_many_numbers_with_one_spelled_twice_are_numbers_unless_declared():
    column = column_of([f"{i / 10}" for i in range(1, 100)] * 3 + ["1.10"])
    assert (column.levels, codes_of(column)) == ((), ["possible_codes"])
    assert column.as_category().levels[10:12] == ("1.1", "1.10")


@pytest.mark.parametrize(
    ("cap", "value"), [("90+", 90), (">89", 89), ("90 or older", 90), ("<18", 18), ("≤ 17", 17)]
)
def test_a_cap_is_read_as_its_bound(cap, value):
    column = column_of(["18", cap, "89", "NA", "40"])
    assert_array_equal(column.values, [18, value, 89, np.nan, 40])
    assert codes_of(column) == ["bounds_read_as_values"]


def test_bands_are_a_category():
    assert column_of(["<18", "18-64", "65+"]).levels == ("18-64", "65+", "<18")


SCALE, AGES = [1, 2, 3, 4, 5] * 10, list(range(18, 81))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2] * 20 + [7, 9], ["7", "9"]),
        ([*SCALE, 8, 9], ["8", "9"]),
        ([*SCALE, 77, 99], ["77", "99"]),
        ([*SCALE, -7, -8, -9], ["-9", "-8", "-7"]),
        ([*AGES, 777], ["777"]),
        ([*AGES, 7777, 9999], ["7777", "9999"]),
        ([*AGES, *[99] * 8], ["99"]),
        ([*AGES, -999, 999], ["-999", "999"]),
        (list(range(1, 10)) * 5, []),
        (list(range(18, 100)), []),
        ([*AGES, 88], []),
        ([0] * 50 + [1] * 30 + [2] * 9 + [3, 7], []),
        ([1, 3, 5, 7, 9] * 9, []),
    ],
)
def test_codes_for_no_answer_are_pointed_out(values, codes):
    found = about_missing_codes(in_frame(values))
    assert [code for notice in found for code in notice.facts["values"]] == codes


@pytest.mark.parametrize("setting", ["smokes=7,Smokes=9", {"smokes": [7, 9]}])
def test_a_code_can_be_missing_in_one_column_only(setting):
    table = table_of("smokes,age\n1,7\n7,9\n9,30\n", missing_values=setting)
    assert_array_equal(table.column("smokes").values, [1, np.nan, np.nan])
    assert_array_equal(table.column("age").values, [7, 9, 30])


@pytest.mark.parametrize(
    ("common", "rare", "is_slip"),
    [
        ("Basel", "Basel.", True),
        ("Zürich", "Zurich", True),
        ("Female", "Femael", True),
        ("Female", "Male", False),
        ("Site A", "Site B", False),
        ("Stage II", "Stage III", False),
        ("AB+", "AB-", False),
    ],
)
def test_a_stray_spelling_is_pointed_out(common, rare, is_slip):
    column = column_of([common, "other"] * 30 + [rare])
    assert len(column.levels) == 3
    assert codes_of(column) == ["possible_misspelling"] * is_slip


def test_the_zero_of_a_transport_file():
    assert_array_equal(column_of(["1.0", "5.397605346934028e-79"]).values, [1, 0])
