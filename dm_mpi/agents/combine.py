"""The update of w: H, G and its split, eqs. (19)-(24) or (33)-(35), and eq. (12)."""

import cython
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Sum,
    Work,
    add_point,
    at,
    doubles,
    flags,
    in_plane,
    links,
    measure,
    measured,
    rows,
    weighted_mean,
    work,
)

from dm_mpi.agents.block import Block
from dm_mpi.agents.cluster import Weigh


@cython.final
@cython.cclass
class Combine:
    """Average over the neighbours that desire the same model: φ if they observe it, else w.

    A neighbour whose second message was lost has no weight. If only its first was lost, its ψ
    is unknown, so its weight goes to ä.
    """

    block: object
    weigh: Weigh | None
    work: Work
    more_squares: cython.p_double
    heard: Links
    heard_psi: cython.p_uchar
    link_use: cython.p_uchar
    their_psi: Rows
    w_to_phi: cython.Py_ssize_t
    their_w: Rows
    their_source: Rows
    desired: Rows
    w: Rows
    anchored: cython.bint
    beta: cython.double

    def __init__(self, block: Block, weigh: Weigh | None, anchored: bool) -> None:
        before, after = block.inboxes
        self.block, self.weigh, self.work = block, weigh, work(block, weigh)
        self.more_squares = doubles(block.scratch[3])
        self.heard, self.heard_psi = links(after.heard), flags(before.arrived)
        self.link_use = flags(block.link_use)
        self.their_psi = rows(before.messages["psi"])
        self.their_w = rows(after.messages["w"])
        self.w_to_phi = after.messages.columns["phi"].start - after.messages.columns["w"].start
        self.w, self.beta, self.anchored = rows(block.state["w"]), block.settings.beta, anchored
        self.desired = rows(block.state["anchor_vector" if anchored else "w"])
        if anchored:
            self.their_source = rows(after.messages["source"])

    def __call__(self, i: cython.int, first: cython.int, last: cython.int) -> None:
        if self.work.plane:
            self._run(in_plane(self.work), i, first, last)
        else:
            self._run(self.work, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run(
        self, scratch: Work, i: cython.int, first: cython.int, last: cython.int
    ) -> cython.void:
        heard, beta, second = self.heard, self.beta, scratch
        second.squares = self.more_squares
        their_psi, their_w, w_to_phi = self.their_psi, self.their_w, self.w_to_phi
        heard_psi, link_use, anchored = self.heard_psi, self.link_use, self.anchored
        for k in range(first, last):
            row, slot = heard.row + heard.start[k], heard.slot + heard.start[k]
            n_k, desired = heard.stop[k] - heard.start[k], at(self.desired, k)
            if not anchored:
                measure(second, desired, their_w, heard, k)
            elif at(self.their_source, k)[0] == 0:
                continue  # an agent with no source keeps its w
            measure(scratch, desired, their_psi, heard, k)
            total: Sum = Sum(0, 0, 0)
            for j in range(n_k):
                psi, w = at(their_psi, row[j]), at(their_w, row[j])
                h: cython.int
                if anchored:
                    h = at(self.their_source, row[j])[0] != 0  # eq. (33)
                else:
                    h = measured(second, j, w, desired) <= beta  # eq. (19)
                # The weight goes to ȧ and φ, eqs. (23) and (34), or to ä and w, (24) and (35).
                dot: cython.int = (measured(scratch, j, psi, desired) <= beta) & heard_psi[slot[j]]
                add_point(scratch, cython.address(total), j, w + dot * w_to_phi, h)
                link_use[slot[j]] = h * (2 - dot)
            if not scratch.plane and self.weigh is not None:
                self.weigh(i, k)  # g, eq. (20); otherwise uniform where h = 1, eq. (22)
            weighted_mean(scratch, cython.address(total), at(self.w, k), n_k)  # eq. (12)
