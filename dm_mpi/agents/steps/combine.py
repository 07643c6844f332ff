"""The update of w: H, G and its split, eqs. (19)-(24) or (33)-(35), and eq. (12)."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    add_point,
    at,
    either,
    empty_sum,
    flags,
    in_plane,
    links,
    measure,
    measured,
    rows,
    slot_of,
    weighted_mean,
    work,
)

from dm_mpi.agents.block import Block
from dm_mpi.agents.steps.cluster import Weigh


@cython.final
@cython.cclass
class Combine(CompiledStep):
    """Average over the neighbours that desire the same model: φ if they observe it, else w.

    A neighbour whose second message was lost has no weight. If only its first was lost, its ψ
    is unknown, so its weight goes to ä.
    """

    block: object
    weigh: Weigh | None
    work: Work
    heard: Links
    heard_psi: cython.p_uchar
    link_use: cython.p_uchar
    their_psi: Rows
    their_phi: Rows
    their_w: Rows
    their_source: Rows
    desired: Rows
    w: Rows
    anchored: cython.bint
    beta: cython.double

    def __init__(self, block: Block, weigh: Weigh | None, anchored: bool) -> None:
        before, after = block.inboxes
        self.block, self.weigh, self.work = block, weigh, work(block, weigh)
        self.heard, self.heard_psi = links(after.heard), flags(before.arrived)
        self.link_use = flags(block.link_use)
        self.their_psi = rows(before.messages["psi"])
        self.their_phi, self.their_w = rows(after.messages["phi"]), rows(after.messages["w"])
        self.w, self.beta, self.anchored = rows(block.state["w"]), block.settings.beta, anchored
        self.desired = rows(block.state["anchor_vector" if anchored else "w"])
        if anchored:
            self.their_source = rows(after.messages["source"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if not self.work.plane:
            self._run_with(self.work, self.anchored, i, first, last)
        elif self.anchored:
            self._run_with(in_plane(self.work, False), True, i, first, last)
        elif self.work.all_heard:
            self._run_with(in_plane(self.work, True), False, i, first, last)
        else:
            self._run_with(in_plane(self.work, False), False, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run_with(
        self,
        scratch: Work,
        anchored: cython.bint,
        i: cython.int,
        first: cython.int,
        last: cython.int,
    ) -> cython.void:
        heard, beta, link_use = self.heard, self.beta, self.link_use
        heard_psi, their_source = self.heard_psi, self.their_source
        their_psi, their_phi, their_w = self.their_psi, self.their_phi, self.their_w
        their_phi.stride = their_w.stride  # true already; saying so saves a multiplication
        for k in range(first, last):
            if anchored and at(their_source, k)[0] == 0:
                continue  # an agent with no source keeps its w
            start: cython.Py_ssize_t = heard.start[k]
            stop: cython.Py_ssize_t = heard.stop[k]
            to_psi = to_w = measure(scratch, 0, at(self.desired, k), their_psi, heard, k)
            if not anchored:
                to_w = measure(scratch, 1, at(self.desired, k), their_w, heard, k)
            total = empty_sum()
            for link in range(start, stop):
                j, row, slot = link - start, heard.row[link], slot_of(scratch, heard, link)
                psi, phi, w = at(their_psi, row), at(their_phi, row), at(their_w, row)
                h: cython.Py_ssize_t
                if anchored:
                    h = at(their_source, row)[0] != 0  # eq. (33)
                else:
                    h = measured(scratch, to_w, j, w) <= beta  # eq. (19)
                # The weight goes to ȧ and φ, eqs. (23) and (34), or to ä and w, (24) and (35).
                dot: cython.Py_ssize_t = measured(scratch, to_psi, j, psi) <= beta
                if not scratch.all_heard:
                    dot &= heard_psi[slot]
                add_point(scratch, cython.address(total), j, either(dot, phi, w), h)
                link_use[slot] = 2 * h + dot
            if not scratch.plane and self.weigh is not None:
                self.weigh(i, k)  # g, eq. (20); otherwise uniform where h = 1, eq. (22)
            weighted_mean(scratch, cython.address(total), at(self.w, k), stop - start)  # eq. (12)
