"""The degree of agreement p_k, eq. (17). Every rule has it."""

import cython
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    gather,
    links,
    rows,
    squares_to,
    work,
)

from dm_mpi.agents.block import Block


@cython.cclass
class Agreement:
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

    def __call__(self, i: cython.int, first: cython.int, last: cython.int) -> None:
        scratch, beta = self.work, self.beta
        for k in range(first, last):
            n_k = gather(scratch, self.their_w, self.heard, k)
            squares_to(scratch, at(self.their_w, k), scratch.points, n_k)
            near: cython.int = 0
            for j in range(n_k):
                near += scratch.squares[j] <= beta
            at(self.p, k)[0] = cython.cast(cython.double, near) / n_k
