"""Clustering, eqs. (8)-(11), and the aggregate φ, eq. (5)."""

from collections.abc import Callable

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    add_point,
    at,
    doubles,
    empty_sum,
    in_plane,
    links,
    measure,
    measured,
    rows,
    slot_of,
    weighted_mean,
    work,
)

from dm_mpi.agents.block import Block, Settings

Weigh = Callable[[int, int], None]
"""`weigh(i, k)` replaces the zeros and ones in the block's scratch by a user's weights."""


def capture_advice(settings: Settings) -> str:
    advice = " If the cause is capture between clusters, --cluster-test psi ends it."
    return advice if settings.cluster_test == "phi" else ""


@cython.final
@cython.cclass
class Cluster(CompiledStep):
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
    innovation: object
    innovations: cython.p_double

    def __init__(self, block: Block, weigh: Weigh | None) -> None:
        inbox, settings = block.inboxes[0], block.settings
        self.block, self.weigh, self.work = block, weigh, work(block, weigh)
        self.heard, self.their_psi = links(inbox.heard), rows(inbox.messages["psi"])
        self.reference = rows(block.state[settings.cluster_test])  # φ_k(i − 1) as printed
        self.phi, self.f = rows(block.state["phi"]), rows(block.link_state["f"])
        self.alpha, self.nu = settings.alpha, settings.nu
        # (1 − ν) b. A trifle in place of zero keeps f from subnormal numbers, which are slow.
        self.innovation = np.array([1e-100, 1 - settings.nu])
        self.innovations = doubles(self.innovation)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if self.work.all_heard:
            self._run_with(in_plane(self.work, True), i, first, last)
        elif self.work.plane:
            self._run_with(in_plane(self.work, False), i, first, last)
        else:
            self._run_with(self.work, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run_with(
        self, scratch: Work, i: cython.int, first: cython.int, last: cython.int
    ) -> cython.void:
        heard, alpha, nu, innovation = self.heard, self.alpha, self.nu, self.innovations
        their_psi, link_f = self.their_psi, self.f
        for k in range(first, last):
            start: cython.Py_ssize_t = heard.start[k]
            stop: cython.Py_ssize_t = heard.stop[k]
            probe = measure(scratch, 0, at(self.reference, k), their_psi, heard, k)
            total = empty_sum()
            for link in range(start, stop):
                j, row = link - start, heard.row[link]
                psi, f = at(their_psi, row), at(link_f, slot_of(scratch, heard, link))
                b: cython.Py_ssize_t = measured(scratch, probe, j, psi) <= alpha  # eq. (8)
                f[0] = nu * f[0] + innovation[b]  # eq. (9)
                e: cython.Py_ssize_t = (f[0] >= 0.5) | (row == k)  # eq. (10)
                add_point(scratch, cython.address(total), j, psi, e)
            if not scratch.plane and self.weigh is not None:
                self.weigh(i, k)  # a, eq. (11); uniform otherwise
            weighted_mean(scratch, cython.address(total), at(self.phi, k), stop - start)  # eq. (5)


@cython.final
@cython.cclass
class Average(CompiledStep):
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
        heard, their_psi = self.heard, self.their_psi
        for k in range(first, last):
            row, n_k = heard.row + heard.start[k], heard.stop[k] - heard.start[k]
            total = empty_sum()
            for j in range(n_k):
                add_point(scratch, cython.address(total), j, at(their_psi, row[j]), 1)
            if not scratch.plane and self.weigh is not None:
                self.weigh(i, k)
            weighted_mean(scratch, cython.address(total), at(self.phi, k), n_k)
