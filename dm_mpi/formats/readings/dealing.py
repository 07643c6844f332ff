"""Deal a table's rows out to their agents. Compiled: sorting them would cost more than reading.

`agents` is each row's, from 0 to below `size`.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats, Ints
from dm_mpi.world.samples import Readings


def in_time_order(agents: Ints, size: int, times: Floats) -> bool:
    """Whether each row has a time, and a later one than its agent's rows above."""
    agents, times = np.ascontiguousarray(agents, np.int32), np.ascontiguousarray(times, np.float64)
    latest = np.full(size, -np.inf)
    agent = cython.cast(cython.p_int, _address(agents))
    time = cython.cast(cython.p_double, _address(times))
    last = cython.cast(cython.p_double, _address(latest))
    row: cython.Py_ssize_t
    for row in range(len(agents)):
        if not time[row] > last[agent[row]]:
            return False
        last[agent[row]] = time[row]
    return True


def looked_up(times: Floats, ascending: Floats, steps: NDArray[np.int64]) -> Ints:
    """The step of each of `times`, given the `steps` of `ascending`, which holds them all."""
    times, found = np.ascontiguousarray(times, np.float64), np.empty(len(times), np.int32)
    ascending = np.ascontiguousarray(ascending, np.float64)
    steps = np.ascontiguousarray(steps, np.int64)
    time = cython.cast(cython.p_double, _address(times))
    known = cython.cast(cython.p_double, _address(ascending))
    step = cython.cast(cython.p_ulonglong, _address(steps))
    own = cython.cast(cython.p_int, _address(found))
    last: cython.Py_ssize_t = len(ascending) - 1
    at: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t
    for row in range(len(times)):
        # Most rows have the time of the row above, or the next.
        if known[at] != time[row] and at < last:
            at += 1
        if known[at] != time[row]:
            at = _bisected(known, last, time[row])
        own[row] = step[at]
    return found


def dealt(
    agents: Ints,
    size: int,
    steps: Ints | None,
    numbers: Floats,
    whole: NDArray[np.bool_],
    intercept: cython.bint,
) -> Readings:
    """The rows that are `whole`, by agent. They last as long as any agent has rows.

    A row's iteration is its step, or without `steps` its place among its agent's rows.
    """
    agents, whole = np.ascontiguousarray(agents, np.int32), np.ascontiguousarray(whole, bool)
    numbers, start = np.asfortranarray(numbers, np.float64), np.zeros(size + 1, np.int64)
    agent = cython.cast(cython.p_int, _address(agents))
    is_whole = cython.cast(cython.p_char, _address(whole))
    number = cython.cast(cython.p_double, _address(numbers))
    first = cython.cast(cython.p_ulonglong, _address(start))
    rows: cython.Py_ssize_t = len(agents)
    columns: cython.Py_ssize_t = numbers.shape[1]
    width: cython.Py_ssize_t = columns + intercept
    row: cython.Py_ssize_t
    for row in range(rows):
        first[agent[row] + 1] += is_whole[row]
    np.cumsum(start, out=start)

    iterations, values = np.empty(start[size], np.int64), np.empty((start[size], width))
    ends, counts = start.copy(), np.zeros(size, np.int64)
    has_steps: cython.bint = steps is not None
    steps = np.ascontiguousarray(steps if has_steps else (), np.int32)
    step = cython.cast(cython.p_int, _address(steps))
    iteration = cython.cast(cython.p_ulonglong, _address(iterations))
    value = cython.cast(cython.p_double, _address(values))
    end = cython.cast(cython.p_ulonglong, _address(ends))
    count = cython.cast(cython.p_ulonglong, _address(counts))
    column: cython.Py_ssize_t
    for row in range(rows):
        count[agent[row]] += 1
        if is_whole[row]:
            at: cython.Py_ssize_t = end[agent[row]]
            end[agent[row]] += 1
            iteration[at] = step[row] if has_steps else count[agent[row]]
            for column in range(width):
                value[at * width + column] = number[column * rows + row] if column < columns else 1
    return Readings(start, iterations, values, int(counts.max(initial=0)))


@cython.cfunc
def _address(array: NDArray[Any]) -> cython.size_t:
    return array.ctypes.data


@cython.cfunc
def _bisected(
    ascending: cython.p_double, last: cython.Py_ssize_t, time: cython.double
) -> cython.Py_ssize_t:
    first: cython.Py_ssize_t = 0
    while first < last:
        middle: cython.Py_ssize_t = (first + last) // 2
        if ascending[middle] < time:
            first = middle + 1
        else:
            last = middle
    return first
