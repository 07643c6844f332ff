"""Clustering, eqs. (8)-(11), and the aggregate φ, eq. (5)."""

from collections.abc import Callable

import cython
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Sum,
    Work,
    add_point,
    at,
    in_plane,
    links,
    measure,
    measured,
    rows,
    weighted_mean,
    work,
)

from dm_mpi.agents.block import Block

Weigh = Callable[[int, int], None]
"""`weigh(i, k)` replaces the zeros and ones in the block's scratch by a user's weights."""


@cython.final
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
    innovation: cython.double[2]  # type: ignore[type-arg,valid-type]

    def __init__(self, block: Block, weigh: Weigh | None) -> None:
        inbox, settings = block.inboxes[0], block.settings
        self.block, self.weigh, self.work = block, weigh, work(block, weigh)
        self.heard, self.their_psi = links(inbox.heard), rows(inbox.messages["psi"])
        self.reference = rows(block.state[settings.cluster_test])  # φ_k(i − 1) as printed
        self.phi, self.f = rows(block.state["phi"]), rows(block.link_state["f"])
        self.alpha, self.nu = settings.alpha, settings.nu
        # (1 − ν) b. A trifle in place of zero keeps f from subnormal numbers, which are slow.
        self.innovation = [1e-100, 1 - settings.nu]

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
        heard, alpha, nu = self.heard, self.alpha, self.nu
        their_psi, link_f = self.their_psi, self.f
        for k in range(first, last):
            row, slot = heard.row + heard.start[k], heard.slot + heard.start[k]
            n_k, reference = heard.stop[k] - heard.start[k], at(self.reference, k)
            measure(scratch, reference, their_psi, heard, k)
            total: Sum = Sum(0, 0, 0)
            for j in range(n_k):
                psi, f = at(their_psi, row[j]), at(link_f, slot[j])
                b: cython.int = measured(scratch, j, psi, reference) <= alpha  # eq. (8)
                f[0] = nu * f[0] + self.innovation[b]  # eq. (9)
                e: cython.int = (f[0] >= 0.5) | (row[j] == k)  # eq. (10)
                add_point(scratch, cython.address(total), j, psi, e)
            if not scratch.plane and self.weigh is not None:
                self.weigh(i, k)  # a, eq. (11); uniform otherwise
            weighted_mean(scratch, cython.address(total), at(self.phi, k), n_k)  # eq. (5)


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
        self.block, self.weigh, self.work = block, weigh, work(block, weigh)
        self.heard = links(block.inboxes[0].heard)
        self.their_psi, self.phi = rows(block.inboxes[0].messages["psi"]), rows(block.state["phi"])

    def __call__(self, i: cython.int, first: cython.int, last: cython.int) -> None:
        scratch, heard = self.work, self.heard
        for k in range(first, last):
            row, n_k = heard.row + heard.start[k], heard.stop[k] - heard.start[k]
            total: Sum = Sum(0, 0, 0)
            for j in range(n_k):
                add_point(scratch, cython.address(total), j, at(self.their_psi, row[j]), 1)
            if self.weigh is not None:
                self.weigh(i, k)
            weighted_mean(scratch, cython.address(total), at(self.phi, k), n_k)
