"""Compiled loops over edge arrays, for graphs too large for Python objects."""

import cython
import numpy as np
from numpy.typing import NDArray


@cython.cfunc
@cython.exceptval(check=False)
def _ints(array: object) -> cython.p_int:
    address: cython.size_t = np.asarray(array).ctypes.data
    return cython.cast(cython.p_int, address)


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
    ends, leaders = _ints(edges), _ints(result)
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
    ends, degrees = _ints(kept), _ints(degree_array)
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
