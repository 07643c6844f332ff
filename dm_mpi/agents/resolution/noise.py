"""What an agent learns of its own data: its regressors' moments, and how noisy its ψ is."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, Work, at, copy, dot, rows, work
from cython.cimports.dm_mpi.agents.resolution.moments import pool, write_metric
from cython.cimports.dm_mpi.agents.resolution.ruler import Ruler, metric_of, ruler, square_in
from cython.cimports.libc.math import isnan, sqrt

from dm_mpi.agents.block import Block, Settings
from dm_mpi.agents.fields import SCALAR, VECTOR, Shape

_SMOOTHING = cython.declare(cython.double, 1 / 32)


def fields(settings: Settings) -> dict[str, Shape]:
    keeps: dict[str, Shape] = {"mean_regressor": VECTOR, "earlier_psi": VECTOR}
    keeps |= dict.fromkeys(("noise", "mean_square_step", "mean_gain"), SCALAR)
    if settings.prediction_distance:
        keeps["moments"] = (1 + settings.dim + settings.dim**2,)
    return keeps


@cython.final
@cython.cclass
class Moments(CompiledStep):
    """Before the filter's step. They reach back `memory` samples."""

    block: object
    sample: Rows
    count: Rows
    psi: Rows
    earlier_psi: Rows
    mean: Rows
    moments: Rows
    metric: Rows
    chosen_at: Rows
    memory: cython.double
    dim: cython.Py_ssize_t
    predicts: cython.bint

    def __init__(self, block: Block, memory: float) -> None:
        state = block.state
        self.block, self.sample, self.dim = block, rows(block.sample), block.dim
        self.psi, self.earlier_psi = rows(state["psi"]), rows(state["earlier_psi"])
        self.count, self.mean = rows(state["samples"]), rows(state["mean_regressor"])
        self.memory, self.predicts = memory, block.settings.prediction_distance
        if self.predicts:
            self.moments, self.metric = rows(state["moments"]), rows(state["metric"])
            self.chosen_at = rows(state["chosen_at"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        dim = self.dim
        for k in range(first, last):
            sample, mean = at(self.sample, k - first), at(self.mean, k)
            if isnan(sample[0]):
                continue
            copy(at(self.earlier_psi, k), at(self.psi, k), dim)
            weight = min(at(self.count, k)[0] + 1, self.memory)
            for m in range(dim):
                mean[m] += (sample[1 + m] - mean[m]) / weight
            if self.predicts:
                moments = at(self.moments, k)
                moments[0] = weight - 1
                pool(moments, 1, sample + 1, cython.NULL, dim)
                if at(self.chosen_at, k)[0] == 0:  # its own, until the network's arrives
                    write_metric(at(self.metric, k), moments, dim)


@cython.final
@cython.cclass
class Noise(CompiledStep):
    """After the filter's step: the root mean square distance of ψ from where it is heading.

    A filter whose steps δ each remove a share g of the error along u forgets in M / g samples.
    Its ψ then scatters with the variance E‖δ‖² · M / 2g, whichever filter it is.
    """

    block: object
    work: Work
    ruler: Ruler
    sample: Rows
    count: Rows
    psi: Rows
    earlier_psi: Rows
    noise: Rows
    step: Rows
    gain: Rows

    def __init__(self, block: Block) -> None:
        state = block.state
        self.block, self.work, self.ruler = block, work(block), ruler(block)
        self.sample, self.count = rows(block.sample), rows(state["samples"])
        self.psi, self.earlier_psi = rows(state["psi"]), rows(state["earlier_psi"])
        self.noise, self.step = rows(state["noise"]), rows(state["mean_square_step"])
        self.gain = rows(state["mean_gain"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        dim = self.work.dim
        for k in range(first, last):
            sample, spare = at(self.sample, k - first), at(self.count, k)[0] - dim
            if isnan(sample[0]) or spare < 1:  # the first M samples can be fitted exactly
                continue
            psi, earlier = at(self.psi, k), at(self.earlier_psi, k)
            before = dot(sample + 1, earlier, dim)
            moved, error = dot(sample + 1, psi, dim) - before, sample[0] - before
            rate, step, gain = max(2 / (spare + 1), _SMOOTHING), at(self.step, k), at(self.gain, k)
            square = square_in(self.work, metric_of(self.ruler, k), psi, earlier)
            step[0] += rate * (square - step[0])
            if 0 < moved / error < 2:
                gain[0] += (rate if gain[0] > 0 else 1) * (moved / error - gain[0])
            at(self.noise, k)[0] = sqrt(step[0] * dim / (2 * gain[0])) if gain[0] > 0 else 0
