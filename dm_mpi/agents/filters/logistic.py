"""--loss logistic: d is a label, y = 1 or else 0, and the error is y − σ(uψ), σ(x) = 1/(1 + e⁻ˣ).

The loss bends at most a quarter as much as the squared one. So the
sample becomes u/2, with twice the error: eq. (4) then takes the logistic gradient step, and
`rls` minimises that bound on the loss.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.filters.adapt import fit
from cython.cimports.dm_mpi.agents.kernel import Rows, Work, at, copy, rows, work
from cython.cimports.libc.math import exp, isnan

from dm_mpi.agents.block import READINGS, Block, Failure, Loss
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, Phase, Plugin, Steps
from dm_mpi.agents.rules.base import Rule


class Logistic(Plugin):
    loss: str | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.loss == "logistic"

    def join_with(self, adaptive_filter: Filter, rule: Rule) -> None:
        self._estimate = rule.adapts_from
        # Least squares on a few samples may land far out, where the loss is flat and it would stay.
        self._opening = 20 * self.settings.dim * adaptive_filter.least_squares

    def steps_on(self, block: Block) -> Steps:
        block.loss = Loss(np.zeros_like(block.sample), np.zeros(block.tile), _error)
        return {Phase.SENSE: [_Linearise(block, block.loss, self._estimate, self._opening)]}


def _error(d: Any, prediction: Any, scale: Any) -> Any:
    return (d > 0) - (1 + np.tanh(prediction / 2)) / 2  # σ, without overflow


@cython.final
@cython.cclass
class _Linearise(CompiledStep):
    block: Any
    work: Work
    sample: Rows
    sensed: Rows
    estimate: Rows
    count: Rows
    opening: cython.double

    def __init__(self, block: Block, loss: Loss, estimate: str, opening: int) -> None:
        self.block, self.work, self.sample = block, work(block), rows(block.sample)
        self.sensed, self.estimate = rows(loss.sample), rows(block.state[estimate])
        self.count, self.opening = rows(block.state["samples"]), opening

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            sample = at(self.sample, k - first)
            copy(at(self.sensed, k - first), sample, 1 + self.work.dim)
            d: cython.double = sample[0]
            if isnan(d):
                continue
            if d != 0 and d * d != 1:
                advice = f"--loss logistic needs labels, 1 and 0 or −1, and it has {d:g}."
                self.block.fail(Failure(i, False, int(self.block.agents[k]), advice, READINGS))
            prediction = -fit(self.work, at(self.estimate, k), 0, sample + 1).error
            if at(self.count, k)[0] < self.opening:
                prediction = 0
            sample[0] = prediction / 2 + 2 * (max(d, 0.0) - 1 / (1 + exp(-prediction)))
            for m in range(1, 1 + self.work.dim):
                sample[m] /= 2
