"""Least mean squares, eq. (4): ψ ← ψ + μ uᵀ(d − uψ)."""

import cython
from cython.cimports.dm_mpi.agents.filters.adapt import Adapt, fit
from cython.cimports.dm_mpi.agents.filters.divergence import keeps_growing, overflows
from cython.cimports.dm_mpi.agents.kernel import Rows, add_scaled, at, rows
from cython.cimports.libc.math import fabs

from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import SCALAR, Shape
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.filters.warm_up import probe_fields
from dm_mpi.agents.plugin import Phase, Steps


class LMS(Filter):
    divergence_advice = (
        "LMS needs μ‖u‖² below 2, and its regressors or readings are too large for that. Use "
        "--adapt nlms or --adapt rls, which work at any scale, or lower --mu."
    )

    def memory(self) -> dict[str, Shape]:
        return probe_fields(self.settings) | {"growth": SCALAR, "largest_d": SCALAR}

    def steps_on(self, block: Block) -> Steps:
        return {Phase.ADAPT: [_Step(block, self)]}


@cython.final
@cython.cclass
class _Step(Adapt):
    growth: Rows

    def __init__(self, block: Block, owner: LMS) -> None:
        super().__init__(block, owner, jumps=False)
        self.growth = rows(block.state["growth"])

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def update(
        self, k: cython.int, psi: cython.p_double, d: cython.double, u: cython.p_double
    ) -> cython.int:
        mu, sample = self.mu[k], fit(self.work, psi, d, u)
        if keeps_growing(at(self.growth, k), mu, d, sample) or overflows(mu, sample):
            return False
        add_scaled(psi, mu * sample.error, u, self.work.dim)  # eq. (4)
        self.step, self.gain = mu, 1 - fabs(1 - mu * sample.power)
        return True
