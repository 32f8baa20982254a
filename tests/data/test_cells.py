import numpy as np
import pandas as pd
import pytest
from data.samples import column_of, said, table_of
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12"], [1234.5, 12]),
        (["1.234,5", "12"], [1234.5, 12]),
        (["1 234,5", "1'000"], [1234.5, 1000]),
        (["12,34,567", "1,000"], [1234567, 1000]),
        (["$1,200", "-$3", "($30)"], [1200, -3, -30]),
        (["12.5%", "0", "7 %"], [0.125, 0, 0.07]),
        (["−3", "4-", "+5", "1E3"], [-3, -4, 5, 1000]),
        (['="7"', "'8", "１２．５"], [7, 8, 12.5]),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["1", "NA", ".", "#N/A", "", " ", ".a", "NaN"], [1, *[np.nan] * 7]),
    ],
)
def test_numbers_as_people_write_them(cells, values):
    column = column_of(cells)
    assert column.problem is None
    assert_array_equal(column.values, values)


@pytest.mark.parametrize(
    ("cells", "phrase"),
    [
        (["1", "2", "n/k", "4"], "'n/k' in row 4"),
        ([*map(str, range(300)), "3o1"], "'3o1' in row 302"),
        (["refused"] * 9 + ["700", "910", "1200"], "'refused' in row 2"),
        (["1", "2", "None"], "'None' in row 4"),
        (["1", "2", "<5"], "'<5' in row 4"),
        (["1", "2", "#DIV/0!"], "'#DIV/0!' in row 4"),
        (["1.5", "2,5"], "mixes decimal marks"),
        (["$1", "€2"], "mixes currencies"),
        (["5%", "0.3"], "percent sign"),
        ([f"{i} kg" for i in range(30)], "numbers with units"),
        (["01/02/2024", "03/04/2024"], "--date-order dmy"),
        (["13/02/2024", "02/14/2024"], "not a date like the others"),
        (["2024-01-31", "2024-02-30", "2024-03-01"], "'2024-02-30' in row 3"),
        (["2024-01-31", "pending", "2024-03-01"], "'pending' in row 3"),
    ],
)
def test_a_column_that_fits_no_single_reading_has_a_problem(cells, phrase):
    assert phrase in column_of(cells).problem


def test_an_ambiguous_mark_needs_the_option():
    cells = ["1.234", "999"]
    assert "--decimal" in column_of(cells, ";").problem
    assert_array_equal(column_of(cells, ";", decimal=",").values, [1234, 999])
    assert_array_equal(column_of(cells, ";", thousands=".").values, [1234, 999])
    assert_array_equal(column_of(cells, ";", decimal=".").values, [1.234, 999])


def test_thousands_that_first_appear_far_down_follow_the_other_columns():
    column = table_of("a;b\n" + "0,5;7\n" * 500 + "0,5;1.234\n").column("b")
    assert column.values[-1] == 1234
    assert said(column.notes, "read as thousands", "--decimal")


def test_a_column_of_lists_does_not_turn_decimals_into_thousands():
    assert "--decimal" in table_of("a,b\n" + '"1,2",1.234\n' * 20).column("b").problem


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%d%b%Y:%H:%M:%S",
        "%B %d, %Y",
        "%m/%d/%y %I:%M %p",
        "%Y-%m-%dT%H:%M:%S.%f%z",
    ],
)
def test_dates_agree_with_pandas(pattern):
    moments = pd.date_range("1968-02-27", periods=60, freq="7919h", tz="Asia/Kolkata")
    cells = moments.strftime(pattern)
    parsed = pd.to_datetime(cells, format=pattern, utc=True)
    parsed = parsed.map(lambda day: day.replace(year=day.year - 100 * (day.year > 2029)))
    column = column_of(cells)
    assert column.is_date
    assert_allclose(column.values, parsed.as_unit("ns").astype("int64") / 86_400e9, rtol=1e-13)
    assert said(column.warnings, "two-digit years") == ("%y" in pattern)


@pytest.mark.parametrize(
    ("order", "date"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")]
)
def test_the_order_of_a_date_can_be_given(order, date):
    column = column_of(["01/02/03"] * 2, date_order=order)
    assert column.values[0] == np.datetime64(date).astype(int)


def test_times_of_day():
    assert_array_equal(column_of(["06:00", "12:00:00", "6:00 PM"]).values, [0.25, 0.5, 0.75])


def test_none_is_a_level_and_levels_sort_naturally():
    column = column_of(["None", "11+ daily", "6-10 daily", "NA", "none "])
    assert column.levels == ("6-10 daily", "11+ daily", "None")
    assert_array_equal(column.values, [2, 1, 0, np.nan, 2])


def test_genotypes_keep_their_case():
    assert len(column_of(["AA", "Aa", "aa"]).levels) == 3


@pytest.mark.parametrize("first", [2**53, 10**24])
def test_long_identifiers_stay_apart(first):
    cells = ["1"] * 300 + [str(first + i) for i in range(4)]
    assert len(column_of(cells).as_category().levels) == 5


@pytest.mark.parametrize(
    "cells",
    [
        ["Red", "red ", "red", "NA", "", "6-10 daily"],
        ["yes", "N", "no", "."],
        ["1", "2", "2", "many"],
        ["31 Jan 2024", "1 Feb 2024"],
        ["1,5", "2"],
        ["NA", ""],
    ],
)
def test_a_long_column_is_typed_like_a_short_one(cells):
    short, long = column_of(cells), column_of(cells * 1_500)
    assert (long.levels, long.notes, bool(long.problem)) == (
        short.levels,
        short.notes,
        bool(short.problem),
    )
    assert_array_equal(long.values, np.tile(short.values, 1_500))


def test_a_level_that_first_appears_far_down():
    column = column_of(["a", "b"] * 2_000 + ["c"])
    assert column.counts().tolist() == [2_000, 2_000, 1]
