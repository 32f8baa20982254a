"""Table 1, against pandas and NumPy on the rows themselves."""

import numpy as np
import pandas as pd
import pytest

from coarseipw._diagnostics.characteristics import Tally, characteristic_rows, steps_of
from coarseipw._study.study import Variable
from coarseipw._views.table_one import table_one


def tabulated(variable, arm, weights, chunks=1):
    steps, n_arms = steps_of(variable), arm.max() + 1
    first, *others = (
        Tally.of(variable.values[rows], steps, arm[rows], n_arms, np.array(weights)[:, rows])
        for rows in np.array_split(np.arange(len(arm)), chunks)
    )
    return list(characteristic_rows(variable, steps, sum(others, first), "abc"[:n_arms], None))


@pytest.mark.parametrize("seed", range(5))
def test_counts_give_the_table_of_the_repeated_rows(seed):
    rng = np.random.default_rng(seed)
    arm, counts = np.arange(30) % 3, rng.integers(1, 4, 30)
    values = np.where(rng.random(30) < 0.2, np.nan, 1e9 + rng.integers(0, 12, 30))
    rows = tabulated(Variable("x", values), arm, [counts * 1.0] * 3, chunks=1 + 3 * seed)
    groups = pd.Series(values.repeat(counts) - 1e9).groupby(arm.repeat(counts))
    differences = (groups.mean() - groups.mean()[0]) / np.sqrt(groups.var().mean())
    for row, (_, own), smd in zip(rows, groups, differences, strict=False):
        assert (row.arm_rows, row.rows, row.missing) == (len(own), own.count(), own.isna().sum())
        assert (row.mean - 1e9, row.sd, row.smd) == pytest.approx(
            (own.mean(), own.std(), smd), abs=1e-6
        )
        quartiles = np.quantile(own.dropna(), [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
        assert [row.q1, row.median, row.q3] == list(1e9 + quartiles)


def test_the_quartiles_of_a_long_table_are_within_a_step():
    values = np.random.default_rng(0).lognormal(size=100_000)
    arm = np.arange(len(values)) % 2
    row = tabulated(Variable("x", values), arm, np.ones((3, len(values))), chunks=3)[0]
    assert np.mean(values[::2] <= row.median) == pytest.approx(0.5, abs=2e-4)


def test_the_layout():
    arm, nan = np.array([0, 0, 0, 0, 1, 1, 1, 1]), np.nan
    weights = [np.ones(8), np.ones(8), [1, 1, 1, 1, 1, 1, 1, 5]]
    variables = [
        Variable("age", np.array([20.0, 30, 40, 50, 30, 40, 50, 60])),
        Variable("cost", np.array([0.0, 0, 10, 900, 0, 10, 20, 30])),
        Variable("smokes", np.array([0, 0, 1, nan, 0, 1, 1, 1])),
        Variable("site", np.array([0.0, 0, 1, 2, 0, 1, 1, 2]), ("N", "S", "W")),
        Variable("seen", np.array([nan, nan, nan, nan, 0, 2, 4, 6]), is_date=True),
    ]
    sheet = table_one([row for own in variables for row in tabulated(own, arm, weights)])
    lines = {name.strip(): cells for name, *cells in reversed(sheet.body)}
    assert lines["Rows"][:2] == ["4", "4"]
    assert lines["age, mean (SD)"][:3] == ["35.0 (12.9)", "45.0 (12.9)", "0.77"]
    assert lines["cost, median (quartiles)"][0] == "5 (0 to 455)"
    assert lines["smokes = 1"] == ["1 (33.3%)", "3 (75.0%)", "0.92", "33.3%", "87.5%", "1.20"]
    assert lines["missing"][:2] == ["1 (25.0%)", "0 (0.0%)"]
    assert lines["W"][3:5] == ["25.0%", "62.5%"]
    assert lines["seen, median (quartiles)"][:2] == ["–", "1970-01-04 (1970-01-02 to 1970-01-06)"]
