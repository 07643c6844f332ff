"""Copy rows between blocks and the contiguous arrays that an `ArrayRule` computes with."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, doubles, ints, links, rows
from cython.cimports.libc.math import fabs

from dm_mpi.agents.block import Neighbourhoods
from dm_mpi.arrays import Floats, Ints


class BlockRows(NamedTuple):
    """Some rows of each block: those of block b are rows[bounds[b] : bounds[b + 1]]."""

    rows: Ints
    bounds: Ints


class MessageRows(NamedTuple):
    """What some agents heard, an agent's messages side by side and in agent order."""

    offsets: Ints
    """The j-th agent's messages are those from offsets[j] to offsets[j + 1] - 1."""
    receivers: Ints
    """By message, that j."""
    in_inbox: BlockRows
    on_links: BlockRows


def message_rows_of(
    heard: Sequence[Neighbourhoods], first: cython.int, last: cython.int
) -> MessageRows:
    """For rows `first` to `last` - 1 of each block."""
    most = sum([len(some.row) for some in heard])
    by_message, by_block = np.empty((3, most), np.int32), np.zeros(len(heard) + 1, np.int32)
    by_agent = np.zeros(len(heard) * (last - first) + 1, np.int32)
    receiver, row, slot = ints(by_message[0]), ints(by_message[1]), ints(by_message[2])
    offsets, bounds = ints(by_agent), ints(by_block)
    count: cython.int = 0
    agent: cython.int = 0
    for b in range(len(heard)):
        entries = links(heard[b])
        for k in range(first, last):
            for link in range(entries.start[k], entries.stop[k]):
                receiver[count], row[count] = agent, entries.row[link]
                slot[count] = entries.slot[link]
                count += 1
            agent += 1
            offsets[agent] = count
        bounds[b + 1] = count
    receivers, in_inbox, slots = by_message[:, :count]
    return MessageRows(
        by_agent, receivers, BlockRows(in_inbox, by_block), BlockRows(slots, by_block)
    )


@cython.final
@cython.cclass
class _Part:
    array: object
    rows: Rows

    def __init__(self, array: Floats) -> None:
        self.array, self.rows = array, rows(array)


@cython.final
@cython.cclass
class Packer:
    """One field, given as its array in each block."""

    parts: list[Any]
    shape: tuple[int, ...]
    width: cython.Py_ssize_t

    def __init__(self, arrays: Sequence[Floats]) -> None:
        self.parts = [_Part(array) for array in arrays]
        self.shape = arrays[0].shape[1:]
        self.width = math.prod(self.shape)

    def take(self, selection: BlockRows) -> Floats:
        values = np.empty((len(selection.rows), *self.shape))
        packed, width = doubles(values), self.width
        index, bounds = ints(selection.rows), ints(selection.bounds)
        for b in range(len(self.parts)):
            field: Rows = cython.cast(_Part, self.parts[b]).rows
            for j in range(bounds[b], bounds[b + 1]):
                copy(packed + j * width, at(field, index[j]), width)
        return values

    def put(self, selection: BlockRows, values: Floats) -> None:
        if values.shape != (len(selection.rows), *self.shape):
            raise ValueError(f"a field was reshaped in place, to {values.shape}")
        values = np.ascontiguousarray(values, np.float64)
        packed, width = doubles(values), self.width
        index, bounds = ints(selection.rows), ints(selection.bounds)
        for b in range(len(self.parts)):
            field: Rows = cython.cast(_Part, self.parts[b]).rows
            for j in range(bounds[b], bounds[b + 1]):
                copy(at(field, index[j]), packed + j * width, width)


def is_bounded(values: Floats, limit: cython.double) -> bool:
    """Whether a contiguous array holds no NaN, and no number of size `limit` or more."""
    value = doubles(values)
    within: cython.bint = True
    count: cython.Py_ssize_t = values.size
    for j in range(count):
        within &= fabs(value[j]) < limit
    return within
