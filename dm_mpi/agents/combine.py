"""The update of w: H, G and its split, eqs. (19)-(24) or (33)-(35), and eq. (12)."""

import cython
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    flags,
    gather,
    links,
    rows,
    squares_to,
    weighted_mean,
    work,
)

from dm_mpi.agents.block import Block
from dm_mpi.agents.cluster import Weigh


@cython.cclass
class Combine:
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
        self.block, self.weigh, self.work = block, weigh, work(block)
        self.heard, self.heard_psi = links(after.heard), flags(before.arrived)
        self.link_use = flags(block.link_use)
        self.their_psi = rows(before.messages["psi"])
        self.their_phi, self.their_w = rows(after.messages["phi"]), rows(after.messages["w"])
        self.w, self.beta, self.anchored = rows(block.state["w"]), block.settings.beta, anchored
        self.desired = rows(block.state["anchor_vector" if anchored else "w"])
        if anchored:
            self.their_source = rows(after.messages["source"])

    def __call__(self, i: cython.int, first: cython.int, last: cython.int) -> None:
        scratch, heard, beta = self.work, self.heard, self.beta
        their_phi, their_w = self.their_phi, self.their_w
        heard_psi, link_use = self.heard_psi, self.link_use
        for k in range(first, last):
            row, slot = heard.row + heard.start[k], heard.slot + heard.start[k]
            n_k = gather(scratch, their_w, heard, k)
            if self.anchored:
                if at(self.their_source, k)[0] == 0:
                    continue  # an agent with no source keeps its w
                for j in range(n_k):
                    scratch.weights[j] = at(self.their_source, row[j])[0] != 0  # h, eq. (33)
            else:
                squares_to(scratch, at(self.w, k), scratch.points, n_k)
                for j in range(n_k):
                    scratch.weights[j] = scratch.squares[j] <= beta  # h, eq. (19)
            if self.weigh is not None:
                self.weigh(i, k)  # g, eq. (20); otherwise uniform where h = 1, eq. (22)
            gather(scratch, self.their_psi, heard, k)
            squares_to(scratch, at(self.desired, k), scratch.points, n_k)
            for j in range(n_k):
                # ȧ, eqs. (23) and (34), or else ä, eqs. (24) and (35)
                observes_it: cython.int = (scratch.squares[j] <= beta) & heard_psi[slot[j]]
                phi, w = at(their_phi, row[j]), at(their_w, row[j])
                scratch.points[j] = phi if observes_it else w
                link_use[slot[j]] = (scratch.weights[j] > 0) * (2 - observes_it)
            weighted_mean(scratch, at(self.w, k), n_k)  # eq. (12)
