"""Orders of agents in which neighbours are close: for blocks, and for a sample to show."""

import math

import numpy as np

from dm_mpi.arrays import Ints
from dm_mpi.world.generated import along_strips
from dm_mpi.world.graph import Graph

_FITS_IN_CACHE = 2000


def for_blocks(graph: Graph, owners: int, by_position: bool) -> Ints:
    """Cut into equal runs, this order leaves few links between them.

    With an owner for each agent it is agent order, so that rank k owns agent k.
    """
    if owners >= graph.size or (owners == 1 and graph.size <= _FITS_IN_CACHE):
        return np.arange(graph.size, dtype=np.int32)
    if by_position and graph.positions is not None:
        return along_strips(graph.positions).astype(np.int32)
    return _cuthill_mckee(graph)


def sample(graph: Graph, most: int, including: int | None) -> Ints:
    """At most so many agents, ascending: from all over a map, or else a connected patch."""
    if graph.size <= most or most == 0:
        return np.arange(min(graph.size, most), dtype=np.int32)
    if graph.positions is not None:
        chosen = np.linspace(0, graph.size - 1, most).astype(np.int32)
    else:
        chosen = _cuthill_mckee(graph)[:most]
    if including is not None and including not in chosen:
        chosen[-1] = including
    return np.sort(chosen)


def across(graph: Graph, turn: float) -> Ints:
    """From one side of the network to the other: on a map, at this share of a full turn."""
    if graph.positions is None or not np.isfinite(graph.positions).all():
        return _cuthill_mckee(graph)[:: 1 if turn < 0.5 else -1]
    x, y = graph.positions.T
    along = x * math.cos(math.tau * turn) + y * math.sin(math.tau * turn)
    return np.argsort(along, kind="stable").astype(np.int32)


def _cuthill_mckee(graph: Graph) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    ones, (low, high) = np.ones(len(graph.edges), np.int8), graph.edges.T
    matrix = coo_array((ones, (low, high)), shape=(graph.size, graph.size)).tocsr()
    return np.array(reverse_cuthill_mckee(matrix)[::-1], np.int32)
