"""The degree of agreement p_k, eq. (17), by the distance and the resolution that an agent holds."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, Work, at, flags, links, rows, work
from cython.cimports.dm_mpi.agents.resolution.ruler import (
    Ruler,
    beta_of,
    metric_of,
    ruler,
    square_in,
)
from numpy.typing import NDArray

from dm_mpi.agents.block import Block


@cython.final
@cython.cclass
class AgreementByRuler(CompiledStep):
    """`left_out` marks the rows of the neighbours that do not count."""

    alive: object
    work: Work
    heard: Links
    ruler: Ruler
    their_w: Rows
    p: Rows
    left_out: cython.p_uchar

    def __init__(self, block: Block, left_out: NDArray[np.bool_] | None = None) -> None:
        marks = np.zeros(len(block.agents), bool) if left_out is None else left_out
        self.alive, self.work, self.ruler = (block, marks), work(block), ruler(block)
        self.heard, self.left_out = links(block.inboxes[0].heard), flags(marks)
        self.their_w, self.p = rows(block.inboxes[0].messages["w"]), rows(block.state["agreement"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            own, metric, beta = (
                at(self.their_w, k),
                metric_of(self.ruler, k),
                beta_of(self.ruler, k),
            )
            near, counted = 0.0, 0.0
            for link in range(self.heard.start[k], self.heard.stop[k]):
                row = self.heard.row[link]
                if row == k or not self.left_out[row]:
                    if square_in(self.work, metric, own, at(self.their_w, row)) <= beta:
                        near += 1
                    counted += 1
            at(self.p, k)[0] = near / counted
