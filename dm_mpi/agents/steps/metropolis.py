"""Eq. (5) with Metropolis weights, which are symmetric, so that every agent counts alike."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, copy, links, rows

from dm_mpi.agents.block import Block


@cython.cclass
class MetropolisAverage(CompiledStep):
    """φ_k = ψ_k + Σ_ℓ (ψ_ℓ − ψ_k) / max(n_k, n_ℓ). The weight of a lost message stays with k."""

    block: object
    heard: Links
    their_psi: Rows
    their_degree: Rows
    phi: Rows
    dim: cython.Py_ssize_t

    def __init__(self, block: Block, degree: str) -> None:
        inbox = block.inboxes[0]
        self.block, self.dim, self.heard = block, block.dim, links(inbox.heard)
        self.their_psi, self.phi = rows(inbox.messages["psi"]), rows(block.state["phi"])
        self.their_degree = rows(inbox.messages[degree])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        heard, dim = self.heard, self.dim
        for k in range(first, last):
            phi, own = at(self.phi, k), at(self.their_psi, k)
            # A mobile agent may hear more neighbours than it had when it spoke.
            n_k: cython.double = heard.stop[k] - heard.start[k]
            n_k = max(n_k, at(self.their_degree, k)[0] + 1)
            copy(phi, own, dim)
            for link in range(heard.start[k], heard.stop[k]):
                row = heard.row[link]
                weight: cython.double = 1 / max(n_k, at(self.their_degree, row)[0] + 1)
                for m in range(dim):
                    phi[m] += weight * (at(self.their_psi, row)[m] - own[m])
