"""Copying fields: from an agent's state into its message, or within its state."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, ints, rows

from dm_mpi.agents.block import Block, Ints
from dm_mpi.agents.table import Floats, Table


@cython.cclass
class Copy(CompiledStep):
    """The step target[k] = source[k]."""

    arrays: object
    target: Rows
    source: Rows
    width: cython.Py_ssize_t

    def __init__(self, target: Floats, source: Floats) -> None:
        self.arrays = target, source
        self.target, self.source, self.width = rows(target), rows(source), source.shape[1]

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        target, source, width = self.target, self.source, self.width
        for k in range(first, last):
            copy(at(target, k), at(source, k), width)


def post(block: Block, messages: Table) -> list[Copy]:
    """Steps that write each agent's message. Fields that lie side by side go in one copy."""
    spans: list[list[int]] = []
    for name in messages.shapes:
        columns = block.state.columns[name]
        if spans and spans[len(spans) - 1][1] == columns.start:
            spans[len(spans) - 1][1] = columns.stop
        else:
            spans.append([columns.start, columns.stop, messages.columns[name].start])
    return [
        Copy(messages.array[:, offset:], block.state.array[:, start:stop])
        for start, stop, offset in spans
    ]


@cython.cclass
class Pack:
    """Line up the messages of some rows in `buffer`, for sending."""

    arrays: tuple[Floats, Ints, Floats]
    target: Rows
    source: Rows
    row: cython.p_int
    count: cython.Py_ssize_t
    width: cython.Py_ssize_t

    def __init__(self, messages: Floats, chosen: Ints) -> None:
        self.count, self.width = len(chosen), messages.shape[1]
        self.arrays = messages, chosen, np.zeros((self.count, self.width))
        self.target, self.source, self.row = rows(self.buffer), rows(messages), ints(chosen)

    @property
    def buffer(self) -> Floats:
        return self.arrays[2]

    def __call__(self) -> None:
        for j in range(self.count):
            copy(at(self.target, j), at(self.source, self.row[j]), self.width)
