"""The default scenario's graph: agents at random in a square, linked to a few near them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from dm_mpi.world import wiring
from dm_mpi.world.graph import Graph, Numbered, simple_edges

MOST_NEIGHBOURS = 6
REDRAW_UP_TO = 1000
"""Above this many agents some always stray, so they are joined instead of redrawn."""
_ALL_PAIRS_UP_TO = 300


def random_network(agents: int, random: np.random.Generator) -> Graph:
    """A connected graph of the paper's kind, on the unit square."""
    radius = 0.25 * math.sqrt(80 / agents)
    while True:
        positions = random.random((agents, 2))
        pairs = pairs_within(positions, radius)
        random.shuffle(pairs.view(np.int64).ravel())  # a pair as one number: shuffled in place
        edges = wiring.within_degree(agents, pairs, MOST_NEIGHBOURS)
        del pairs
        if agents > REDRAW_UP_TO:
            edges = _join_strays(positions, edges)
        elif wiring.parts(agents, edges).any():
            continue
        return Graph(Numbered(agents), simple_edges(edges), positions)


def pairs_within(positions: NDArray[np.float64], radius: float) -> NDArray[np.int32]:
    """Every pair of points in the plane at most `radius` apart, as in `Graph.edges`."""
    if len(positions) <= _ALL_PAIRS_UP_TO:  # quicker than importing SciPy
        x, y = positions.T
        near = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 <= radius**2
        return np.ascontiguousarray(np.argwhere(np.triu(near, 1)), np.int32)
    from scipy.spatial import KDTree

    order = along_strips(positions).astype(np.int32)  # the search then stays in cache
    tree = KDTree(positions[order], balanced_tree=False)
    return simple_edges(order[tree.query_pairs(radius, output_type="ndarray")])


def along_strips(positions: NDArray[np.float64]) -> NDArray[np.intp]:
    """An order of points in which those near in the plane are near in the order."""
    by_height = np.argsort(positions[:, 1], kind="stable")
    strip = np.arange(len(positions)) // (4 * math.isqrt(len(positions)) + 1)
    return by_height[np.lexsort((positions[by_height, 0], strip))]


def _join_strays(positions: NDArray[np.float64], edges: NDArray[np.int32]) -> NDArray[np.int32]:
    """Join each stray part to the largest by its shortest link."""
    from scipy.spatial import KDTree

    parts = wiring.parts(len(positions), edges)
    in_largest = parts == np.bincount(parts).argmax()
    strays, rest = np.flatnonzero(~in_largest), np.flatnonzero(in_largest)
    if not len(strays):
        return edges
    lengths, nearest = KDTree(positions[rest], balanced_tree=False).query(positions[strays])
    by_length = np.argsort(lengths, kind="stable")
    shortest = by_length[np.unique(parts[strays][by_length], return_index=True)[1]]
    joins = np.column_stack([strays[shortest], rest[np.asarray(nearest)[shortest]]])
    return np.concatenate([edges, joins.astype(np.int32)])
