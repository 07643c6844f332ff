"""Copying fields: from an agent's state into its message, or within its state."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, rows

from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import Fields
from dm_mpi.arrays import Floats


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


def post(block: Block, messages: Fields) -> list[Copy]:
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
