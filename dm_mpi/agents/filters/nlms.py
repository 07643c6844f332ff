"""Normalised LMS: eq. (4) with the step μ / (‖u‖² + ε)."""

import cython
from cython.cimports.dm_mpi.agents.filters.adapt import Adapt, fit
from cython.cimports.dm_mpi.agents.filters.divergence import overflows
from cython.cimports.dm_mpi.agents.kernel import Rows, add_scaled, at, rows
from cython.cimports.libc.math import fabs

from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import SCALAR, Shape
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.filters.warm_up import probe_fields
from dm_mpi.agents.plugin import Phase, Steps


class NLMS(Filter):
    divergence_advice = (
        "NLMS needs --mu below 2, and readings below 1e100. Lower --mu, or check its data."
    )

    def horizon(self) -> float:
        return self.settings.dim / self.settings.mean_mu

    def memory(self) -> dict[str, Shape]:
        return probe_fields(self.settings) | {"power": SCALAR}

    def steps_on(self, block: Block) -> Steps:
        return {Phase.ADAPT: [_Step(block, self)]}


@cython.final
@cython.cclass
class _Step(Adapt):
    mean_power: Rows

    def __init__(self, block: Block, owner: NLMS) -> None:
        super().__init__(block, owner, jumps=True)
        self.mean_power = rows(block.state["power"])

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def update(
        self, k: cython.int, psi: cython.p_double, d: cython.double, u: cython.p_double
    ) -> cython.int:
        step, sample, mean_power = self.mu[k], fit(self.work, psi, d, u), at(self.mean_power, k)
        if sample.power > 0:
            if step >= 2:
                return False
            mean_power[0] += (sample.power - mean_power[0]) / (at(self.count, k)[0] + 1)
            step /= sample.power + 1e-3 * mean_power[0]  # with this ε, units do not matter
        if overflows(step, sample):
            return False
        add_scaled(psi, step * sample.error, u, self.work.dim)
        self.step, self.gain = step, 1 - fabs(1 - step * sample.power)
        return True
