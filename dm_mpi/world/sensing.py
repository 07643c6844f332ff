"""Steps that hand each agent its sample: simulated by eq. (3), or recorded.

Both fill `samples`, where row k - first holds d_k(i) and then this rank's part of u_k,i.
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import stream
from cython.cimports.dm_mpi.agents.kernel import (
    Rows,
    Work,
    as_usual,
    at,
    copy,
    doubles,
    ints,
    rows,
    sum_over_group,
    words,
    work,
)
from cython.cimports.dm_mpi.world.gaussian import Ziggurat, gaussian, ziggurat
from cython.cimports.libc.math import NAN
from numpy.typing import NDArray

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block
from dm_mpi.agents.table import Floats
from dm_mpi.world import models

_SAMPLE = cython.declare(cython.int, draws.SAMPLE)
_DRIFT = cython.declare(cython.int, draws.DRIFT)
_layers = cython.declare(Ziggurat, ziggurat())


class Truth:
    """The simulated world as one block meets it."""

    def __init__(self, keys: NDArray[np.uint64], coordinates: range, z: Floats) -> None:
        self.models = z
        self.observed = models.assignment(keys, len(z), False)
        self.observed_later = models.assignment(keys, len(z), True)
        noise, power = models.noise_variance(keys), models.regressor_power(keys, coordinates)
        self.deviations = np.sqrt(np.column_stack([noise, power]))


@cython.final
@cython.cclass
class Simulate(CompiledStep):
    """d_k(i) = u_k,i w°_k + v_k(i), with white Gaussian u and v."""

    alive: object
    work: Work
    samples: Rows
    deviations: Rows
    z: Rows
    keys: cython.p_ulonglong
    observed: cython.p_int
    observed_later: cython.p_int
    change_at: cython.int
    first_coordinate: cython.Py_ssize_t

    def __init__(self, block: Block, samples: Floats, truth: Truth, change_at: int | None) -> None:
        self.alive, self.work, self.samples = (block, samples, truth), work(block), rows(samples)
        self.deviations, self.z = rows(truth.deviations), rows(truth.models)
        self.observed, self.observed_later = ints(truth.observed), ints(truth.observed_later)
        self.keys, self.first_coordinate = words(block.keys), block.coordinates.start
        self.change_at = change_at or 0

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
        layers, skip = cython.address(_layers), 0 if scratch.usual else self.first_coordinate
        for k in range(first, last):
            if i == self.change_at:
                self.observed[k] = self.observed_later[k]
            source = stream(self.keys[k], i, _SAMPLE)
            sample, deviation = at(self.samples, k - first), at(self.deviations, k)
            z, clean = at(self.z, self.observed[k]), 0.0
            for m in range(1, scratch.dim + 1):
                sample[m] = deviation[m] * gaussian(layers, source, skip + m)
                clean += sample[m] * z[m - 1]
            sample[0] = clean
            sum_over_group(scratch, sample, 1)
            sample[0] += deviation[0] * gaussian(layers, source, 0)


def drift(
    z: Floats,
    key: cython.ulonglong,
    first_coordinate: cython.Py_ssize_t,
    deviation: cython.double,
    i: cython.int,
) -> None:
    """One step of the models' random walk. Every rank takes the same one."""
    dim: cython.Py_ssize_t = z.shape[1]
    value, source = doubles(z), stream(key, i, _DRIFT)
    for j in range(len(z)):
        for m in range(dim):
            index = (j << 32) + first_coordinate + m
            value[j * dim + m] += deviation * gaussian(cython.address(_layers), source, index)


@cython.cclass
class Replay(CompiledStep):
    """Recorded samples, loaded a batch of iterations at a time."""

    alive: object
    window: object
    samples: Rows
    recorded: Rows
    recorded_width: cython.Py_ssize_t
    size: cython.Py_ssize_t
    start: cython.int
    first_coordinate: cython.Py_ssize_t
    dim: cython.Py_ssize_t

    def __init__(self, block: Block, samples: Floats) -> None:
        self.alive, self.samples, self.size = samples, rows(samples), block.size
        self.first_coordinate, self.dim = block.coordinates.start, block.dim

    def load(self, start: int, window: Floats) -> None:
        """`window` is (iterations from `start`, own agents, 1 + M), all NaN where missing."""
        flat = np.ascontiguousarray(window, np.float64).reshape(-1, window.shape[2])
        self.window, self.recorded, self.start = flat, rows(flat), start
        self.recorded_width = window.shape[2]

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            sample = at(self.samples, k - first)
            recorded = at(self.recorded, (i - self.start) * self.size + k)
            # Regressors that are all zero, as from a dead sensor, say nothing of a model.
            m = 1
            while m < self.recorded_width and recorded[m] == 0:
                m += 1
            sample[0] = recorded[0] if m < self.recorded_width else NAN
            copy(sample + 1, recorded + 1 + self.first_coordinate, self.dim)
