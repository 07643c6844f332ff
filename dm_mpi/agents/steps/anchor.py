"""The anchor vector and its source, eqs. (31) and (32)."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, copy, ints, links, rows

from dm_mpi.agents.block import Block


@cython.final
@cython.cclass
class Spread(CompiledStep):
    """Copy the anchor's ψ from the anchor itself, or its copy from one's source.

    `source` is an agent's index plus one, since the paper's 0 means none. `stamp` is the
    iteration at which the copy was the anchor's ψ.
    """

    block: object
    heard: Links
    agents: cython.p_int
    their_psi: Rows
    their_vector: Rows
    their_source: Rows
    their_stamp: Rows
    vector: Rows
    source: Rows
    stamp: Rows
    anchor: cython.int
    dim: cython.Py_ssize_t

    def __init__(self, block: Block) -> None:
        theirs, own = block.inboxes[0].messages, block.state
        self.block, self.heard = block, links(block.inboxes[0].heard)
        self.agents, self.dim = ints(block.agents), block.dim
        self.anchor = cython.cast(cython.int, block.settings.anchor)
        self.their_psi = rows(theirs["psi"])
        self.their_vector, self.vector = rows(theirs["anchor_vector"]), rows(own["anchor_vector"])
        self.their_source, self.source = rows(theirs["source"]), rows(own["source"])
        self.their_stamp, self.stamp = rows(theirs["stamp"]), rows(own["stamp"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            row = self._choose(k)
            if row < 0:
                continue
            direct: cython.bint = self.agents[row] == self.anchor
            vector = at(self.their_psi, row) if direct else at(self.their_vector, row)
            copy(at(self.vector, k), vector, self.dim)  # eq. (31)
            at(self.source, k)[0] = self.agents[row] + 1  # eq. (32)
            at(self.stamp, k)[0] = i if direct else at(self.their_stamp, row)[0]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _choose(self, k: cython.int) -> cython.int:
        """The row of the message to copy from, or -1."""
        source, own_stamp = at(self.source, k)[0], at(self.stamp, k)[0]
        as_printed: cython.int = -1
        freshest: cython.int = -1
        newest = own_stamp
        for link in range(self.heard.start[k], self.heard.stop[k]):
            row: cython.int = self.heard.row[link]
            if self.agents[row] == self.anchor:
                return row
            stamp = at(self.their_stamp, row)[0]
            if source == 0:
                if as_printed < 0 and at(self.their_source, row)[0] != 0:
                    as_printed = row
            elif self.agents[row] + 1 == source and stamp > own_stamp:
                as_printed = row
            if stamp > newest:
                freshest, newest = row, stamp
        # Not in the paper: a source that is silent, or has nothing new, is replaced.
        # On a fixed graph that never happens.
        return as_printed if as_printed >= 0 else freshest
