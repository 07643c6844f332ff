import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from dm_mpi.report.drawing import layout


def by_links(network):
    return layout(len(network), list(network.edges), None, False)


@pytest.mark.parametrize("size", [1, 2, 3, 10])
@pytest.mark.parametrize("kind", [nx.empty_graph, nx.path_graph, nx.complete_graph])
def test_small_graphs_are_spread_out_the_same_way_each_time(kind, size):
    points = by_links(kind(size))
    assert points.shape == (size, 2)
    assert np.isfinite(points).all()
    assert pdist(points).min(initial=1) > 0.2
    assert np.array_equal(points, by_links(kind(size)))


@pytest.mark.parametrize("side", [8, 40])
def test_a_grid_is_unfolded(side):
    network = nx.grid_2d_graph(side, side)
    points = by_links(nx.convert_node_labels_to_integers(network))
    assert np.corrcoef(pdist(points), pdist(np.array(network)))[0, 1] > 0.99


def test_parts_do_not_overlap():
    shapes = [nx.empty_graph(4), nx.cycle_graph(30), nx.star_graph(9), nx.path_graph(12)]
    network = nx.disjoint_union_all(shapes)
    points = by_links(network)
    parts = [points[list(part)] for part in nx.connected_components(network)]
    for a, b in itertools.combinations(parts, 2):
        assert (a.min(axis=0) > b.max(axis=0)).any() or (b.min(axis=0) > a.max(axis=0)).any()


def test_unknown_positions_are_filled_in_and_known_ones_kept():
    positions = np.array([[0, 0], [10, 0], *[[np.nan, np.nan]] * 5])
    points = layout(7, [(0, 2), (1, 2), (0, 3), (1, 3), (4, 5)], positions, False)
    assert points[:2].tolist() == [[0, 0], [10, 0]]
    assert np.abs(points[2:4] - [5, 0]).max() < 2
    assert points[4:, 1].max() < points[:4, 1].min()
    assert pdist(points).min() > 1
    assert np.isnan(positions[2:]).all()


@pytest.mark.parametrize("west", [-1, 10, 179])
def test_a_map_has_north_up_and_true_proportions(west):
    east = (west + 2 + 180) % 360 - 180
    points = layout(3, [], [[west, 59.5], [east, 59.5], [west, 60.5]], True)
    np.testing.assert_allclose(points[1:] - points[0], [[1, 0], [0, 1]], atol=1e-9)


def test_a_ring_around_a_pole_stays_a_ring():
    points = layout(4, [], [[0, -80], [90, -80], [180, -80], [-90, -80]], True)
    np.testing.assert_allclose(points, [[0, 10], [10, 0], [0, -10], [-10, 0]], atol=1e-9)
