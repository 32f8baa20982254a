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
