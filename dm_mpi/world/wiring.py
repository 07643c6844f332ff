"""Compiled loops over edge arrays, for graphs too large for Python objects."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import ints
from numpy.typing import NDArray


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _leader(leaders: cython.p_int, agent: cython.int) -> cython.int:
    while leaders[agent] != agent:
        leaders[agent] = leaders[leaders[agent]]
        agent = leaders[agent]
    return agent


def parts(size: cython.int, edges: NDArray[np.int32]) -> NDArray[np.int32]:
    """For each agent, the first agent of its connected part, by union and find."""
    edges = np.ascontiguousarray(edges, np.int32)
    result = np.arange(size, dtype=np.int32)
    ends, leaders = ints(edges), ints(result)
    edge: cython.Py_ssize_t
    for edge in range(len(edges)):
        a, b = _leader(leaders, ends[2 * edge]), _leader(leaders, ends[2 * edge + 1])
        leaders[max(a, b)] = min(a, b)
    for agent in range(size):
        leaders[agent] = leaders[leaders[agent]]
    return result


def within_degree(size: int, pairs: NDArray[np.int32], most: cython.int) -> NDArray[np.int32]:
    """Accept pairs in the order given, while both ends have fewer than `most` neighbours."""
    kept = np.array(pairs, np.int32, order="C")
    degree_array = np.zeros(size, np.int32)
    ends, degrees = ints(kept), ints(degree_array)
    count: cython.Py_ssize_t = 0
    pair: cython.Py_ssize_t
    for pair in range(len(kept)):
        a, b = ends[2 * pair], ends[2 * pair + 1]
        if degrees[a] < most and degrees[b] < most:
            degrees[a] += 1
            degrees[b] += 1
            ends[2 * count] = a
            ends[2 * count + 1] = b
            count += 1
    return kept[:count]


def neighbourhoods(
    edges: NDArray[np.int32], place: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """N_k of every agent as CSR, with agent k's at row place[k], each in agent order.

    `edges` are as in `Graph.edges`, so appending them in turn leaves every list sorted.
    """
    edges = np.ascontiguousarray(edges, np.int32)
    offsets = np.zeros(len(place) + 1, np.int32)
    offsets[place + 1] = np.bincount(edges.ravel(), minlength=len(place)) + 1
    np.cumsum(offsets, out=offsets)
    members, cursors = np.empty(offsets[len(place)], np.int32), offsets[place]
    ends, member, cursor = ints(edges), ints(members), ints(cursors)
    edge: cython.Py_ssize_t = 0
    count = len(edges)
    for agent in range(len(place)):
        member[cursor[agent]] = agent
        cursor[agent] += 1
        while edge < count and ends[2 * edge] == agent:
            other = ends[2 * edge + 1]
            member[cursor[agent]], member[cursor[other]] = other, agent
            cursor[agent] += 1
            cursor[other] += 1
            edge += 1
    return offsets, members
