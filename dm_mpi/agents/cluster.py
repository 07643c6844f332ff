"""Clustering, eqs. (8)-(11), and the aggregate φ, eq. (5)."""

from collections.abc import Callable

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
    weighted_mean,
    work,
)

from dm_mpi.agents.block import Block

Weigh = Callable[[int, int], None]
"""`weigh(i, k)` replaces the zeros and ones in the block's scratch by a user's weights."""


@cython.cclass
class Cluster:
    """Trust the neighbours whose ψ is near, and average over them.

    A neighbour that was not heard keeps its f and has no weight.
    """

    block: object
    weigh: Weigh | None
    work: Work
    heard: Links
    their_psi: Rows
    reference: Rows
    phi: Rows
    f: Rows
    alpha: cython.double
    nu: cython.double

    def __init__(self, block: Block, weigh: Weigh | None) -> None:
        inbox, settings = block.inboxes[0], block.settings
        self.block, self.weigh, self.work = block, weigh, work(block)
        self.heard, self.their_psi = links(inbox.heard), rows(inbox.messages["psi"])
        self.reference = rows(block.state[settings.cluster_test])  # φ_k(i − 1) as printed
        self.phi, self.f = rows(block.state["phi"]), rows(block.link_state["f"])
        self.alpha, self.nu = settings.alpha, settings.nu

    def __call__(self, i: cython.int, first: cython.int, last: cython.int) -> None:
        scratch, heard, alpha, nu = self.work, self.heard, self.alpha, self.nu
        for k in range(first, last):
            n_k = gather(scratch, self.their_psi, heard, k)
            squares_to(scratch, at(self.reference, k), scratch.points, n_k)
            row, slot = heard.row + heard.start[k], heard.slot + heard.start[k]
            for j in range(n_k):
                f = at(self.f, slot[j])
                b: cython.int = scratch.squares[j] <= alpha  # eq. (8)
                # Eq. (9). The floor keeps f from subnormal numbers, which are slow.
                f[0] = max(nu * f[0] + (1 - nu) * b, 1e-100)
                scratch.weights[j] = (f[0] >= 0.5) | (row[j] == k)  # e, eq. (10)
            if self.weigh is not None:
                self.weigh(i, k)  # a, eq. (11); uniform otherwise
            weighted_mean(scratch, at(self.phi, k), n_k)  # eq. (5)


@cython.cclass
class Average:
    """Eq. (5) with every neighbour trusted."""

    block: object
    weigh: Weigh | None
    work: Work
    heard: Links
    their_psi: Rows
    phi: Rows

    def __init__(self, block: Block, weigh: Weigh | None) -> None:
        self.block, self.weigh, self.work = block, weigh, work(block)
        self.heard = links(block.inboxes[0].heard)
        self.their_psi, self.phi = rows(block.inboxes[0].messages["psi"]), rows(block.state["phi"])

    def __call__(self, i: cython.int, first: cython.int, last: cython.int) -> None:
        scratch = self.work
        for k in range(first, last):
            n_k = gather(scratch, self.their_psi, self.heard, k)
            for j in range(n_k):
                scratch.weights[j] = 1
            if self.weigh is not None:
                self.weigh(i, k)
            weighted_mean(scratch, at(self.phi, k), n_k)
