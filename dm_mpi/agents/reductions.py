"""From a row for each message to a row for each agent.

Each agent's messages are taken one by one, in agent order, so the result has the same bits
wherever the agent runs. `offsets` are those of `packing.MessageRows`, and arrays are contiguous.
"""

import math

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import (
    add_scaled,
    doubles,
    empty_sum,
    flags,
    ints,
    pair,
    store_quotient,
)
from cython.cimports.dm_mpi.agents.order import median
from cython.cimports.libc.math import NAN, isnan
from numpy.typing import NDArray

from dm_mpi.arrays import Floats, Ints


def add(values: Floats, weights: Floats | None, offsets: Ints, mean: cython.bint) -> Floats:
    result = np.zeros((len(offsets) - 1, *values.shape[1:]))
    width: cython.Py_ssize_t = math.prod(values.shape[1:])
    source, target, offset = doubles(values), doubles(result), ints(offsets)
    weight: cython.p_double = cython.NULL if weights is None else doubles(weights)
    for k in range(len(result)):
        start: cython.Py_ssize_t = offset[k]
        stop: cython.Py_ssize_t = offset[k + 1]
        total = target + k * width
        if width == 2 and weight == cython.NULL:  # the usual case, in one register
            both = empty_sum().points
            for j in range(start, stop):
                both = both + pair(source + 2 * j)
            store_quotient(total, both, stop - start if mean else 1)
            continue
        divisor: cython.double = 0
        for j in range(start, stop):
            factor: cython.double = 1 if weight == cython.NULL else weight[j]
            add_scaled(total, factor, source + j * width, width)
            divisor += factor
        for m in range(width if mean else 0):
            total[m] /= divisor
    return result


def extreme(values: Floats, offsets: Ints, sign: cython.double) -> Floats:
    """The largest for `sign` = 1, and the least for -1. A NaN wins, as in NumPy."""
    result = np.full((len(offsets) - 1, *values.shape[1:]), -sign * math.inf)
    width: cython.Py_ssize_t = math.prod(values.shape[1:])
    source, target, offset = doubles(values), doubles(result), ints(offsets)
    for k in range(len(result)):
        best = target + k * width
        for j in range(offset[k], offset[k + 1]):
            for m in range(width):
                value = source[j * width + m]
                if sign * value > sign * best[m] or isnan(value):
                    best[m] = value
    return result


def medians(values: Floats, offsets: Ints) -> Floats:
    result, scratch = np.empty((len(offsets) - 1, *values.shape[1:])), np.empty(len(values))
    width: cython.Py_ssize_t = math.prod(values.shape[1:])
    source, target, offset = doubles(values), doubles(result), ints(offsets)
    column = doubles(scratch)
    for k in range(len(result)):
        count: cython.Py_ssize_t = offset[k + 1] - offset[k]
        for m in range(width):
            unknown: cython.bint = False
            for j in range(count):
                column[j] = source[(offset[k] + j) * width + m]
                unknown |= isnan(column[j])
            target[k * width + m] = NAN if unknown else median(column, count)
    return result


def metropolis(degrees: Floats, own: NDArray[np.bool_], offsets: Ints) -> Floats:
    result = np.empty(len(degrees))
    degree, is_own, weight, offset = doubles(degrees), flags(own), doubles(result), ints(offsets)
    for k in range(len(offsets) - 1):
        start: cython.Py_ssize_t = offset[k]
        stop: cython.Py_ssize_t = offset[k + 1]
        mine: cython.Py_ssize_t = start
        while not is_own[mine] and mine + 1 < stop:
            mine += 1
        # A mobile agent may hear more neighbours than it had when it spoke.
        size: cython.double = max(degree[mine] + 1, stop - start)
        rest: cython.double = 1
        for j in range(start, stop):
            weight[j] = 0 if j == mine else 1 / max(size, degree[j] + 1)
            rest -= weight[j]
        weight[mine] = rest
    return result
