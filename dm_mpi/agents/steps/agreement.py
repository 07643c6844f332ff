"""The degree of agreement p_k, eq. (17). Every rule has it."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    in_plane,
    links,
    measure,
    measured,
    rows,
    work,
)

from dm_mpi.agents.block import Block


@cython.final
@cython.cclass
class Agreement(CompiledStep):
    """The share of the neighbours heard whose w is within √β of one's own: row k of Y."""

    block: object
    work: Work
    heard: Links
    their_w: Rows
    p: Rows
    beta: cython.double

    def __init__(self, block: Block) -> None:
        self.block, self.work, self.beta = block, work(block), block.settings.beta
        self.heard = links(block.inboxes[0].heard)
        self.their_w = rows(block.inboxes[0].messages["w"])
        self.p = rows(block.state["agreement"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if self.work.plane:
            self._run_with(in_plane(self.work, False), i, first, last)
        else:
            self._run_with(self.work, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run_with(
        self, scratch: Work, i: cython.int, first: cython.int, last: cython.int
    ) -> cython.void:
        heard, their_w, beta = self.heard, self.their_w, self.beta
        for k in range(first, last):
            start: cython.Py_ssize_t = heard.start[k]
            stop: cython.Py_ssize_t = heard.stop[k]
            from_w = measure(scratch, 0, at(their_w, k), their_w, heard, k)
            near: cython.Py_ssize_t = 0
            for link in range(start, stop):
                w = at(their_w, heard.row[link])
                near += measured(scratch, from_w, link - start, w) <= beta
            n_k = stop - start
            at(self.p, k)[0] = 1 if near == n_k else cython.cast(cython.double, near) / n_k
