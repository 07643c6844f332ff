"""Samples that were measured."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, rows
from cython.cimports.libc.math import NAN

from dm_mpi.agents.block import Block
from dm_mpi.agents.plugin import Phase, Steps
from dm_mpi.agents.span import Extent
from dm_mpi.arrays import Floats
from dm_mpi.world.samples import Readings, TimeKind
from dm_mpi.world.sources.base import Quantity, Source


class Measured(Source):
    """A subclass's `samples` hands each batch to `replay.load`."""

    def steps_on(self, block: Block) -> Steps:
        self.replay = Replay(block)
        return {Phase.SENSE: [self.replay]}


class Recorded(Measured):
    def __init__(self, readings: Readings, length: int, limit: int | None, run_on: int = 0) -> None:
        super().__init__(min(length + run_on, limit or length + run_on))
        self._readings, self.extent = readings, Extent(length, _usual_step(readings))
        self.quantity = Quantity(readings.name, readings.unit, _clock(readings))

    def samples(self, iterations: range) -> None:
        self.replay.load(iterations.start, self._readings.window(iterations.start, len(iterations)))

    def times(self, iterations: range) -> Floats:
        if self._readings.times is None:
            return super().times(iterations)
        rows = np.arange(iterations.start - 1, iterations.stop - 1)
        return self._readings.times.take(rows, mode="clip")  # a run may go on past its data


def _clock(readings: Readings) -> str | None:
    if readings.times is None:
        return None
    if not readings.dated:
        return "number" if readings.time_kind is TimeKind.NUMBER else "time of day"
    if readings.time_kind is TimeKind.ZONED:
        return "utc"
    return "local" if (readings.times % 86_400).any() else "date"


def _usual_step(readings: Readings) -> float | None:
    if readings.times is None or len(readings.times) < 2 or readings.time_kind is TimeKind.NUMBER:
        return None
    return float(np.median(np.diff(readings.times)))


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
        made: cython.Py_ssize_t = max(0, self.dim + 1 - self.recorded_width)  # agents fill these
        for k in range(first, last):
            sample = at(self.samples, k - first)
            recorded = at(self.recorded, (i - self.start) * self.size + k)
            # Regressors that are all zero, as from a dead sensor, say nothing of a model.
            m = 1
            while m < self.recorded_width and recorded[m] == 0:
                m += 1
            sample[0] = recorded[0] if m < self.recorded_width or made else NAN
            copy(sample + 1 + made, recorded + 1 + self.first_coordinate, self.dim - made)
