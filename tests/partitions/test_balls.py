"""Algorithm 1 against a line-by-line version."""

import numpy as np
import pytest
from studies import linear_study, run

import coarseipw
from coarseipw._partitions.ball_cover import drawn_weights, find_balls, outliers_of
from coarseipw._partitions.partition import ArmScores, CellSums, row_weights


def slow_shares(x, score, first, radius, beta):
    """For each row of the second half, its shares by cell; an empty dict is the null set."""
    rows = range(len(x))
    outlier = [score[i] * (1 - score[i]) < beta / 3 for i in rows]
    balls, covered = [], set()
    for i in rows:
        if first[i] and outlier[i] and i not in covered:
            inside = {j for j in rows if max(abs(x[i] - x[j])) <= radius} - covered
            balls.append(inside)
            covered |= inside
    eta = np.mean([outlier[i] for i in rows if first[i]])
    shares = {i: {} if outlier[i] else {("own", i): 1} for i in rows if not first[i]}
    for number, ball in enumerate(balls):
        eta_ball = np.mean([outlier[i] for i in ball if first[i]])
        given = min((eta_ball + eta / len(balls)) / (1 - eta_ball + eta / len(balls)), 1)
        evaluated = [i for i in ball if not first[i]]
        if any(not outlier[i] for i in evaluated):
            for i in evaluated:
                shares[i] = {number: 1} if outlier[i] else {number: given, ("own", i): 1 - given}
    return shares, len(balls)


def slow_cell_score(shares, score, cell):
    members = [i for i in shares if cell in shares[i]]
    return np.average(score[members], weights=[shares[i][cell] for i in members])


@pytest.mark.parametrize("seed", range(25))
def test_shares_and_weights_match_the_slow_version(seed):
    rng = np.random.default_rng(seed)
    n, radius = 70, rng.choice([0.5, 1, 2, 3])
    x = rng.integers(0, 8, (n, rng.integers(1, 4))).astype(float)  # ties, also on the boundary
    score = rng.choice([0.001, 0.02, 0.3, 0.5, 0.99], n)
    first, draws = rng.permutation(n) < n // 2, rng.random(n)
    shares, count = slow_shares(x, score, first, radius, beta=0.15)

    balls = find_balls(x, outliers_of(score, 0.15), first, radius)
    arm = ArmScores(score, np.ones(n), np.ones(n))
    expected, drawn = np.zeros(n), np.zeros(n)
    for i, own in shares.items():
        cells = [cell for cell in own if own[cell] > 0]
        expected[i] = sum(own[cell] / slow_cell_score(shares, score, cell) for cell in cells)
        if cells:
            cell = cells[0] if draws[i] < own[cells[0]] else cells[1]
            drawn[i] = 1 / slow_cell_score(shares, score, cell)
    assert balls.n_cells == count
    assert row_weights(balls, arm) == pytest.approx(expected)
    assert drawn_weights(balls, arm, CellSums.of(balls, arm), draws) == pytest.approx(drawn)
    assert list(balls.null) == [float(not shares.get(i)) for i in range(n)]


def test_a_steep_outcome_falls_back_to_trimming():
    table, score = linear_study(spread=3)
    edge = 0.05
    options = {"propensity": score, "method": "balls", "radius": 1, "beta": 3 * edge * (1 - edge)}
    steep = run(table, lipschitz=100, **options)
    assert steep.estimate == pytest.approx(
        run(table, propensity=score, method="trimmed", trim=edge).estimate
    )
    assert any("trimmed instead" in note for note in steep.notes)
    assert run(table, lipschitz=2, **options).tuning["balls"] > 0


def test_outliers_without_a_neighbour_are_counted():
    table, score = linear_study(spread=3)
    result = run(table, propensity=score, method="balls", radius=1e-6, beta=0.15)
    lost = len(score) - result.n_used
    assert lost > 0
    assert any(f"null set holds {lost} outliers" in warning for warning in result.warnings)


def papers_example(rng, n, gap=0.01, tiny=1e-4):
    """Half of the rows are outliers, each a small gap away from ordinary rows."""
    x = rng.choice([0, 1 - gap, gap, 1], n, p=[1 / 6, 1 / 6, 1 / 3, 1 / 3])
    x = np.where(rng.random(n) < gap, rng.random(n), x)
    score = np.where((x == gap) | (x == 1 - gap), tiny, 0.5)
    t = rng.random(n) < score
    y = t * (np.clip(3 * x - 1, 0, 1) + rng.normal(size=n))
    return {"t": t, "y": y, "x": x}, score


def test_on_the_papers_example_only_coarsening_converges():
    rng = np.random.default_rng(0)

    def rmse(n, method):
        errors = []
        for seed in range(12):
            table, score = papers_example(rng, n)
            weight = coarseipw.weights(
                table, "t", ["x"], propensity=score, method=method, seed=seed
            )
            errors.append(np.average(table["y"], weights=table["t"] * weight.weight) - 0.5)
        return np.sqrt(np.mean(np.square(errors)))

    sizes = (400, 4000, 40_000)
    ipw, trimmed = rmse(sizes[-1], "ipw"), rmse(sizes[-1], "trimmed")
    for method in ("balls", "coarse"):
        small, middle, large = (rmse(n, method) for n in sizes)
        assert small > 1.5 * middle > 1.5**2 * large
        assert large < 0.04
    assert trimmed == pytest.approx(1 / 6, abs=0.015)
    assert ipw > trimmed
