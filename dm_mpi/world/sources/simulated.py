"""Simulated samples, by eq. (3)."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import stream
from cython.cimports.dm_mpi.agents.kernel import (
    Rows,
    Work,
    as_usual,
    at,
    ints,
    rows,
    sum_over_group,
    words,
    work,
)
from cython.cimports.dm_mpi.world.gaussian import Ziggurat, gaussian, ziggurat

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block
from dm_mpi.agents.plugin import Phase, Steps
from dm_mpi.arrays import Floats, Keys
from dm_mpi.world import models
from dm_mpi.world.sources.base import Observed, Source
from dm_mpi.world.truth import TrueModels

_SAMPLE = cython.declare(cython.int, draws.SAMPLE)
_layers = cython.declare(Ziggurat, ziggurat())


class Simulated(Source):
    observed: Observed

    def __init__(self, truth: TrueModels, keys: Keys, coordinates: range, length: int) -> None:
        super().__init__(length)
        self._truth, self._keys, self._coordinates = truth, keys, coordinates
        self.observed = Observed(next(truth.after([0], coordinates)), truth.observed(keys, 0))
        noise, power = models.noise_variance(keys), models.regressor_power(keys, coordinates)
        self._deviations = np.sqrt(np.column_stack([noise, power]))

    def seek(self, iteration: int) -> None:
        (self.observed.models[:],) = self._truth.after([iteration], self._coordinates)
        self.observed.by_agent[:] = self._truth.observed(self._keys, iteration)

    def steps_on(self, block: Block) -> Steps:
        changes = [self._change] if self._truth.drift or self._truth.change_at else []
        return {Phase.SENSE: [*changes, _Draw(block, self.observed, self._deviations)]}

    def _change(self, i: int, first: int, last: int) -> None:
        """The world moves on before the first agent senses it."""
        if first == 0 and self._truth.drift:
            self._truth.move(self.observed.models, self._coordinates, i)
        if first == 0 and i == self._truth.change_at:
            self.observed.by_agent[:] = self._truth.observed(self._keys, i)


@cython.final
@cython.cclass
class _Draw(CompiledStep):
    """d_k(i) = u_k,i w°_k + v_k(i), with white Gaussian u and v."""

    alive: object
    work: Work
    samples: Rows
    deviations: Rows
    z: Rows
    keys: cython.p_ulonglong
    observed: cython.p_int
    first_coordinate: cython.Py_ssize_t

    def __init__(self, block: Block, observed: Observed, deviations: Floats) -> None:
        self.alive, self.work = (block, observed, deviations), work(block)
        self.samples, self.deviations = rows(block.sample), rows(deviations)
        self.z, self.observed = rows(observed.models), ints(observed.by_agent)
        self.keys, self.first_coordinate = words(block.keys), block.coordinates.start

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
            source = stream(self.keys[k], i, _SAMPLE)
            sample, deviation = at(self.samples, k - first), at(self.deviations, k)
            z, clean = at(self.z, self.observed[k]), 0.0
            for m in range(1, scratch.dim + 1):
                sample[m] = deviation[m] * gaussian(layers, source, skip + m)
                clean += sample[m] * z[m - 1]
            sample[0] = clean
            sum_over_group(scratch, sample, 1)
            sample[0] += deviation[0] * gaussian(layers, source, 0)
