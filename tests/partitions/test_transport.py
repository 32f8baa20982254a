import tracemalloc

import numpy as np
import pytest
from studies import linear_study

import coarseipw
from coarseipw._partitions.merging import Space, coarsen
from coarseipw._partitions.partition import ArmScores, CellSums, row_weights
from coarseipw._partitions.transport import transport


@pytest.mark.parametrize("seed", range(10))
def test_every_demand_is_met_and_no_supply_overdrawn(seed):
    rng = np.random.default_rng(seed)
    distance = rng.integers(0, 4, (30, 50)).astype(float)
    demand, supply = rng.exponential(size=30), rng.exponential(size=50)
    supply *= demand.sum() / supply.sum() * rng.choice([1 + 1e-9, 3])
    flows = transport(distance, demand, supply, reach=rng.choice([1, 8])).toarray()
    assert flows.sum(axis=1) == pytest.approx(demand)
    assert (flows.sum(axis=0) <= supply * (1 + 1e-9)).all()


def test_the_nearest_supply_is_used_first():
    flows = transport(np.array([[3.0, 1, 2]]), np.array([1.5]), np.ones(3), reach=1)
    assert flows.toarray()[0] == pytest.approx([0, 1, 0.5])


@pytest.mark.parametrize("n", [200, 30_000])
@pytest.mark.parametrize("ties", [False, True])
def test_cells_reach_the_floor_and_keep_the_total_mass(n, ties):
    rng = np.random.default_rng(n)
    points = rng.integers(0, 2, (n, 3)) if ties else rng.normal(size=(n, 3))
    score = rng.beta(0.4, 0.6, n) * (rng.random(n) > 0.05)
    arm = ArmScores(score, rng.uniform(0.5, 1, n), rng.exponential(size=n))
    group = rng.integers(0, 2, n)
    partition = coarsen(Space(points), arm, 0.1, group)
    weights = row_weights(partition, arm)
    assert CellSums.of(partition, arm).weights == pytest.approx(10)
    assert weights.max() <= 10 + 1e-6
    for member in (group == 0, group == 1):
        assert (arm.mass * score * weights)[member].sum() == pytest.approx(
            (arm.mass * arm.tilt)[member].sum()
        )


def test_an_outlier_hands_its_weight_to_its_neighbour():
    points, ones = np.array([[0.0], [0.1], [5.0]]), np.ones(3)
    arm = ArmScores(np.array([0.0, 0.5, 0.5]), ones, ones)
    weights = row_weights(coarsen(Space(points, reach=1), arm, 0.1), arm)
    assert weights == pytest.approx([10, 4, 2])


def test_memory_is_linear_in_the_rows():
    def peak(n):
        table, score = linear_study(n=n, spread=3)
        tracemalloc.start()
        coarseipw.weights(table, "t", ["x1", "x2"], propensity=score)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(200_000) < 10 * peak(20_000)


def test_one_impossible_row_in_a_long_table_is_merged():
    table, score = linear_study(n=150_000, spread=0.2)
    score[np.flatnonzero(table["t"])[1]] = 0
    assert coarseipw.weights(table, "t", ["x1", "x2"], propensity=score).weight.max() < 1e4


@pytest.mark.parametrize("copies", [100, 10_000])
def test_many_equal_neighbours_spare_the_far_rows(copies):
    points, ones = np.repeat([0.0, 0.1, 5.0], copies)[:, None], np.ones(3 * copies)
    arm = ArmScores(np.repeat([0.0, 0.5, 0.5], copies), ones, ones)
    weights = row_weights(coarsen(Space(points), arm, 0.1), arm)
    assert weights == pytest.approx(np.repeat([10, 4, 2], copies))
