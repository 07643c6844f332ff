"""The step around every filter: missing samples, the start of w, warming up and divergence."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.filters.warm_up import WarmUp
from cython.cimports.dm_mpi.agents.kernel import at, copy, doubles, rows, work
from cython.cimports.libc.math import isnan

from dm_mpi.agents.block import Block, Failure
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.filters.warm_up import WARM

_WARM = cython.declare(cython.double, WARM)


class Adapt(CompiledStep):
    """An update that would diverge is not made. The agent then adapts no more, and the run ends.

    `jumps` says that ψ may move by any distance at once, which eq. (4) never does.
    """

    def __init__(self, block: Block, owner: Filter, jumps: bool) -> None:
        state, asked = block.state, owner.adaptation
        self.block, self.advice, self.work = block, owner.divergence_advice, work(block)
        self.sample, self.mu = rows(block.sample), doubles(block.mu)
        self.warm_up = WarmUp(block, "probe" in owner.memory())
        self.psi, self.w = rows(state["psi"]), rows(state["w"])
        self.count, self.progress = rows(state["samples"]), rows(state["progress"])
        self.diverged_at = rows(state["diverged_at"])
        self.from_w, self.w_follows = asked.from_w, asked.w_follows and jumps
        self.w_starts_at = 0 if asked.starts_from_zero else 1
        self.stops = asked.stop_field is not None
        if asked.stop_field is not None:
            self.stop_at = rows(state[asked.stop_field])
        self.step = self.gain = 0.0

    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        dim = self.work.dim
        for k in range(first, last):
            psi, sample = at(self.psi, k), at(self.sample, k - first)
            if self.stops and 0 < at(self.stop_at, k)[0] < i:
                continue
            if self.from_w:
                copy(psi, at(self.w, k), dim)
            if not isnan(sample[0]) and at(self.diverged_at, k)[0] == 0:
                if not self.update(k, psi, sample[0], sample + 1):
                    at(self.diverged_at, k)[0] = i
                    self.block.fail(Failure(i, False, int(self.block.agents[k]), self.advice))
                    continue
                at(self.count, k)[0] += 1
                if at(self.progress, k)[0] < _WARM:
                    self.warm_up.advance(k, sample + 1, self.step, self.gain)
                    if self.w_follows:
                        copy(at(self.w, k), psi, dim)
            if i == self.w_starts_at:
                copy(at(self.w, k), psi, dim)

    def update(
        self, k: cython.int, psi: cython.p_double, d: cython.double, u: cython.p_double
    ) -> cython.int:
        """Adapt ψ in place, or return False if that would diverge.

        For `WarmUp`, leave the step size in `step`, and in `gain` the share of the error along u
        that the step removed.
        """
        raise TypeError(f"{type(self).__name__} must define update")
