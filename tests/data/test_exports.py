"""Exports of surveys and registries, whose rows around the data must not be taken for data."""

import csv
import io

import openpyxl
import pytest
from data.samples import table_of
from data.saved_forms import written
from numpy.testing import assert_array_equal

from coarseipw import InputError

N = 30
AGES, DRUGS = [20 + 2 * i for i in range(N)], ["yes", "no"] * (N // 2)


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def as_xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    return written(book.save)


saved_both_ways = pytest.mark.parametrize("save", [as_csv, as_xlsx])


@saved_both_ways
@pytest.mark.parametrize("has_import_ids", [True, False])
def test_qualtrics(save, has_import_ids):
    names = ["Progress", "ResponseId", "Q1", "Q2", "Q3", "Q3"]
    rows = [names, ["Progress", "Response ID", "How old?", "Any drug?", "Why?", "Why not?"]]
    rows += [[f'{{"ImportId":"QID{j}"}}' for j in range(6)]] * has_import_ids
    rows += [[100, f"R_{i}", AGES[i], DRUGS[i], "a", "b"] for i in range(N)]
    table = table_of(save(rows))
    assert_array_equal(table.column("Q1").values, AGES)
    assert table.column("Q2").label == "Any drug?"


@saved_both_ways
def test_surveymonkey(save):
    rows = [["Respondent ID", "Drug", "Which apply?", "", ""]]
    rows += [["", "Response", "Gout", "Asthma", "Other (please specify)"]]
    rows += [[1_000 + i, DRUGS[i], "Gout" * (i % 2), "Asthma" * (i < 9), ""] for i in range(N)]
    table = table_of(save(rows))
    assert (table.n_rows, table.column("Drug").levels) == (N, ("no", "yes"))
    assert table.column("Which apply? - Asthma").counts().tolist() == [9]


@saved_both_ways
def test_repeated_names_are_numbered_and_never_chosen_between(save):
    rows = [["age", "Complete?", "Complete?"], *([age, "Complete", "Unverified"] for age in AGES)]
    table = table_of(save(rows))
    assert table.column("Complete? [2]").levels == ("Unverified",)
    with pytest.raises(InputError, match=r"Several columns .* 'Complete\? \[1\]'"):
        table.column("Complete?")


@saved_both_ways
@pytest.mark.parametrize(
    ("last", "n_rows"),
    [
        ([["Max", 53, 1]], N + 1),
        ([["Max", 80, ""]], N + 1),
        ([["SD", 30, 0]], N + 1),
        ([["Max", 53, 1], ["Total", sum(AGES) + 53, 16]], N + 1),
        ([["Max", 78, 1]], N),
        ([["Mean", 49, 0.5], ["SD", 17.6, 0.51]], N),
        ([["Total", sum(AGES), 15]], N),
    ],
)
def test_only_a_row_that_sums_up_the_others_is_a_total(save, last, n_rows):
    rows = [["dog", "age", "drug"], *([f"Dog {i}", AGES[i], i % 2] for i in range(N))]
    assert table_of(save(rows + last)).n_rows == n_rows
