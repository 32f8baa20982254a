import numpy as np
import pytest

from coarseipw._searching import count_below, leaves


@pytest.mark.parametrize("size", [0, 1, 2, 63, 64, 65, 66, 127, 128, 1000])
def test_counting_edges_is_a_binary_search(size):
    rng = np.random.default_rng(size)
    edges = np.sort(rng.integers(0, 500, size))
    values = np.append(rng.integers(-2, 503, 20_000), edges)
    assert np.array_equal(count_below(edges, values), np.searchsorted(edges, values))


@pytest.mark.parametrize("depth", [1, 2, 7])
def test_each_point_reaches_the_leaf_that_a_walk_down_the_tree_does(depth):
    rng, nodes = np.random.default_rng(depth), 2**depth - 1
    column, cut = rng.integers(0, 3, nodes), rng.integers(0, 5, nodes) * 1.0
    points = rng.integers(0, 6, (3, 200)) * 1.0

    def walk(point, node=0):
        if node >= nodes:
            return node - nodes
        return walk(point, 2 * node + 1 + (point[column[node]] > cut[node]))

    assert leaves(column, cut, points).tolist() == [walk(point) for point in points.T]


@pytest.mark.parametrize("kind", ["skewed", "hashes", "endless", "equal", "tiny"])
def test_edges_of_any_spread_are_counted_exactly(kind):
    rng = np.random.default_rng(0)
    values = {
        "skewed": np.exp(30 * rng.normal(size=3000)),
        "hashes": np.append(rng.integers(0, 2**64, 2900, np.uint64), np.arange(100, dtype="u8")),
        "endless": np.append([-np.inf, np.inf], rng.normal(size=3000)),
        "equal": np.append(np.ones(300), [0, 2]),
        "tiny": rng.integers(0, 900, 3000) * 5e-324,
    }[kind]
    edges = np.sort(values[:300])
    assert np.array_equal(count_below(edges, values), np.searchsorted(edges, values))
