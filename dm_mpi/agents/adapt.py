"""Adaptation: each agent's own estimate ψ from its own samples, by eq. (4), NLMS or RLS."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import stream, uniform
from cython.cimports.dm_mpi.agents.kernel import (
    Rows,
    Work,
    as_usual,
    at,
    copy,
    dot,
    doubles,
    rows,
    sum_over_group,
    words,
    work,
)
from cython.cimports.libc.math import fabs, hypot, isnan, sqrt

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block, Settings
from dm_mpi.agents.table import SCALAR, VECTOR, Floats, Shape

WARM = 0.05
"""An agent is warm once less than this share of its starting error should be left."""

_WARM = cython.declare(cython.double, WARM)
_PROBE = cython.declare(cython.int, draws.PROBE)
_LARGEST = cython.declare(cython.double, 1e140)  # its square can still be summed
_MOST_GROWTH = cython.declare(cython.double, 500)


def fields(settings: Settings) -> dict[str, Shape]:
    """What an agent keeps for adapting, beside ψ."""
    kept: dict[str, Shape] = dict.fromkeys(("samples", "progress", "diverged_at"), SCALAR)
    if settings.adapt == "rls":
        return kept | {"factor": (settings.dim + 1, settings.dim + 1)}
    if not settings.white:
        kept["probe"] = VECTOR
    if settings.adapt == "nlms":
        return kept | {"power": SCALAR}
    return kept | {"growth": SCALAR, "largest_d": SCALAR}


@cython.final
@cython.cclass
class Adapt(CompiledStep):
    """Update ψ from `samples`, whose row k - first holds d_k(i), then u_k,i. NaN is no sample.

    An update that would diverge is not made. The agent notes the iteration and adapts no more.
    """

    diverged = cython.declare(cython.bint, visibility="public")
    alive: object
    work: Work
    samples: Rows
    mu: cython.p_double
    psi: Rows
    w: Rows
    count: Rows
    progress: Rows
    diverged_at: Rows
    stop_at: Rows
    memory: Rows
    probe: Rows
    keys: cython.p_ulonglong
    probes: cython.bint
    first_coordinate: cython.Py_ssize_t
    beta: cython.double
    lms: cython.bint
    rls: cython.bint
    from_w: cython.bint
    stops: cython.bint
    restarts_w: cython.bint
    share: cython.double
    root_forgetting: cython.double

    def __init__(
        self, block: Block, samples: Floats, mu: Floats, from_w: bool, starts_warm: bool
    ) -> None:
        state, method = block.state, block.settings.adapt
        self.alive = block, samples, mu
        self.work, self.samples, self.mu = work(block), rows(samples), doubles(mu)
        self.psi, self.w = rows(state["psi"]), rows(state["w"])
        self.count, self.progress = rows(state["samples"]), rows(state["progress"])
        self.diverged_at, self.stop_at = rows(state["diverged_at"]), rows(state["stop_at"])
        self.memory = rows(state[{"lms": "growth", "nlms": "power", "rls": "factor"}[method]])
        self.lms, self.rls = method == "lms", method == "rls"
        self.probes = "probe" in state.fields
        if self.probes:
            self.probe, self.keys = rows(state["probe"]), words(block.keys)
        self.first_coordinate, self.beta = block.coordinates.start, block.settings.beta
        self.from_w, self.stops = from_w, block.settings.until_settled
        self.restarts_w = starts_warm and method != "lms"
        self.share = 1.0 / block.settings.dim
        self.root_forgetting = sqrt(block.settings.forgetting)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if self.work.usual:
            self._run_with(as_usual(self.work), i, first, last)
        else:
            self._run_with(self.work, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run_with(
        self, scratch: Work, i: cython.int, first: cython.int, last: cython.int
    ) -> cython.void:
        dim = scratch.dim
        for k in range(first, last):
            psi, sample = at(self.psi, k), at(self.samples, k - first)
            if self.stops and 0 < at(self.stop_at, k)[0] < i:
                continue
            if self.from_w:
                copy(psi, at(self.w, k), dim)
            if not (isnan(sample[0]) or (self.diverged and at(self.diverged_at, k)[0] != 0)):
                gain = self._solve(k, sample) if self.rls else self._descend(scratch, k, sample)
                if gain < 0:
                    at(self.diverged_at, k)[0] = i
                    self.diverged = True
                    continue
                at(self.count, k)[0] += 1
                progress = at(self.progress, k)
                if progress[0] < 1 - _WARM:
                    if self.probes:
                        progress[0] = self._probed_progress(k, sample + 1)
                    else:
                        progress[0] += (1 - progress[0]) * gain * self.share
                    if self.restarts_w:  # not in the paper, whose ψ never jumps out of w's reach
                        copy(at(self.w, k), psi, dim)
            if i == 1:
                copy(at(self.w, k), psi, dim)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-2.0, check=False)
    def _descend(self, scratch: Work, k: cython.int, sample: cython.p_double) -> cython.double:
        """One gradient step. Returns the share of the error along u that it removes, or -1."""
        psi, u, dim, sums = at(self.psi, k), sample + 1, scratch.dim, scratch.squares
        prediction, power = dot(u, psi, dim), dot(u, u, dim)
        if not scratch.plane:
            sums[0], sums[1] = prediction, power
            sum_over_group(scratch, sums, 2)
            prediction, power = sums[0], sums[1]
        error, step, memory = sample[0] - prediction, self.mu[k], at(self.memory, k)
        if self.lms:
            # A step multiplies the error along u by 1 − μ‖u‖². A few large factors do no harm.
            memory[0] = max(memory[0], 1.0) * fabs(1 - step * power)
            memory[1] = max(memory[1], fabs(sample[0]))
            if memory[0] > _MOST_GROWTH or (step * power > 2 and fabs(error) > 1e3 * memory[1]):
                return -1
        elif power > 0:
            # NLMS. Its ε is a thousandth of the mean ‖u‖², so that units do not matter.
            memory[0] += (power - memory[0]) / (at(self.count, k)[0] + 1)
            step /= power + 1e-3 * memory[0]
            if self.mu[k] >= 2:
                return -1
        change = step * error
        if not change * change * power < _LARGEST * _LARGEST:
            return -1
        for m in range(dim):
            psi[m] += change * u[m]  # eq. (4)
        return max(0.0, 1 - fabs(1 - step * power))

    @cython.cfunc
    def _probed_progress(self, k: cython.int, u: cython.p_double) -> cython.double:
        """Real regressors may teach some directions slowly. So let the step just taken also
        act on a made-up starting error, of length 1 in a random direction, and see what is left.
        """
        probe, psi, dim, sums = at(self.probe, k), at(self.psi, k), self.work.dim, self.work.squares
        if at(self.count, k)[0] == 1:
            for m in range(dim):
                probe[m] = uniform(stream(self.keys[k], 0, _PROBE), self.first_coordinate + m) - 0.5
            length = sqrt(self._whole_dot(probe, probe))
            for m in range(dim):
                probe[m] /= length
        step, power = self.mu[k], self._whole_dot(u, u)
        if not self.lms:
            step /= power + 1e-3 * at(self.memory, k)[0] + 1e-300
        change = step * self._whole_dot(u, probe)
        for m in range(dim):
            probe[m] -= change * u[m]
        sums[0], sums[1] = dot(probe, probe, dim), dot(psi, psi, dim)
        sum_over_group(self.work, sums, 2)
        # Far from zero, more must be gone: warm means that under √β / 2 is left.
        progress: cython.double = 1 - sqrt(sums[0] * max(1.0, sums[1] / (100 * self.beta)))
        return progress

    @cython.cfunc
    def _whole_dot(self, a: cython.p_double, b: cython.p_double) -> cython.double:
        product: cython.double = dot(a, b, self.work.dim)
        sum_over_group(self.work, cython.address(product), 1)
        return product

    @cython.cfunc
    @cython.exceptval(check=False)
    def _solve(self, k: cython.int, sample: cython.p_double) -> cython.double:
        """RLS in square-root form: rotate (u, d) into a triangular factor, and substitute back.

        This is exact weighted least squares at any scale, with no starting P to choose.
        """
        psi, factor, dim = at(self.psi, k), at(self.memory, k), self.work.dim
        if not dot(sample, sample, dim + 1) < _LARGEST:
            return -1
        new = factor + dim * (dim + 1)
        copy(new, sample + 1, dim)
        new[dim] = sample[0]
        for m in range(dim):
            row = factor + m * (dim + 1)
            for n in range(m, dim + 1):
                row[n] *= self.root_forgetting
            length = hypot(row[m], new[m])
            if length > self._negligible(factor, m):
                cos, sin = row[m] / length, new[m] / length
                for n in range(m, dim + 1):
                    row[n], new[n] = cos * row[n] + sin * new[n], cos * new[n] - sin * row[n]
        for m in range(dim - 1, -1, -1):
            row = factor + m * (dim + 1)
            if row[m] > self._negligible(factor, m):  # else the data say nothing new about ψ_m
                value = (row[dim] - dot(row + m + 1, psi + m + 1, dim - m - 1)) / row[m]
                if not fabs(value) < _LARGEST:
                    return -1
                psi[m] = value
        return 0.3  # warm after about 10 M samples

    @cython.cfunc
    @cython.exceptval(check=False)
    def _negligible(self, factor: cython.p_double, m: cython.Py_ssize_t) -> cython.double:
        """The size below which regressor m only repeats the earlier ones."""
        largest = 1e-130
        for n in range(m):
            largest = max(largest, fabs(factor[n * (self.work.dim + 1) + m]))
        return 1e-9 * largest
