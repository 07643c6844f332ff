"""Samples that were measured."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, rows
from cython.cimports.libc.math import NAN

from dm_mpi.agents.block import Block
from dm_mpi.agents.plugin import Phase, Steps
from dm_mpi.arrays import Floats
from dm_mpi.world.samples import Readings
from dm_mpi.world.sources.base import Source


class Measured(Source):
    """A subclass's `samples` hands each batch to `replay.load`."""

    def steps_on(self, block: Block) -> Steps:
        self.replay = Replay(block)
        return {Phase.SENSE: [self.replay]}


class Recorded(Measured):
    def __init__(self, readings: Readings, length: int, limit: int | None) -> None:
        super().__init__(min(length, limit or length))
        self._readings = readings

    def samples(self, iterations: range) -> None:
        self.replay.load(iterations.start, self._readings.window(iterations.start, len(iterations)))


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

    def __init__(self, block: Block) -> None:
        self.alive, self.samples, self.size = block, rows(block.sample), block.size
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
