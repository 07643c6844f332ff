"""Simulated samples, by eq. (3): d_k(i) = u_k,i w°_k + v_k(i)."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import stream, uniform
from cython.cimports.dm_mpi.agents.kernel import (
    Rows,
    Work,
    at,
    dot,
    in_plane,
    ints,
    rows,
    sum_over_group,
    words,
    work,
)
from cython.cimports.dm_mpi.world.gaussian import Ziggurat, gaussian, ziggurat
from cython.cimports.libc.math import exp, sqrt

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.plugin import Phase, Steps
from dm_mpi.arrays import Floats, Ints
from dm_mpi.scenario import Scenario
from dm_mpi.world import models
from dm_mpi.world.sources.base import Observed, Source
from dm_mpi.world.truth import TrueModels

_SAMPLE = cython.declare(cython.int, draws.SAMPLE)
_IMPULSE = cython.declare(cython.int, 40)
_layers = cython.declare(Ziggurat, ziggurat())


class Simulated(Source):
    observed: Observed

    def __init__(self, truth: TrueModels, agents: Ints, coordinates: range) -> None:
        super().__init__(truth.scenario.iterations)
        self.truth, self.agents, self.coordinates = truth, agents, coordinates
        (z,) = truth.after([0], coordinates)
        self.observed = Observed(z, truth.observed(agents, 0), truth.offsets(agents, coordinates))
        power = models.regressor_power(truth.keys(agents), coordinates)
        self.deviations = np.sqrt(np.column_stack([truth.noise_variance(agents), power]))

    def seek(self, iteration: int) -> None:
        (self.observed.models[:],) = self.truth.after([iteration], self.coordinates)
        self.observed.by_agent[:] = self.truth.observed(self.agents, iteration)

    def steps_on(self, block: Block) -> Steps:
        changes = self.truth.scenario.drift or self.truth.scenario.change_at
        return {Phase.SENSE: [*([self._change] if changes else []), self.sensing(block)]}

    def sensing(self, block: Block) -> Step:
        return _Draw(block, self.observed, self.deviations, self.truth.scenario)

    def _change(self, i: int, first: int, last: int) -> None:
        """The world moves on before the first agent senses it."""
        if first == 0 and self.truth.scenario.drift:
            self.truth.move(self.observed.models, self.coordinates, i)
        if first == 0 and i == self.truth.scenario.change_at:
            self.observed.by_agent[:] = self.truth.observed(self.agents, i)


@cython.final
@cython.cclass
class _Draw(CompiledStep):
    """In the paper's world u and v are white and Gaussian. The rest is for the other worlds."""

    alive: object
    work: Work
    samples: Rows
    deviations: Rows
    z: Rows
    offsets: Rows
    keys: cython.p_ulonglong
    observed: cython.p_int
    first_coordinate: cython.Py_ssize_t
    as_printed: cython.bint
    spreads: cython.bint
    labels: cython.bint
    impulses: cython.double
    correlation: cython.double

    def __init__(
        self, block: Block, observed: Observed, deviations: Floats, scenario: Scenario
    ) -> None:
        self.alive, self.work = (block, observed, deviations), work(block)
        self.samples, self.deviations = rows(block.sample), rows(deviations)
        self.z, self.observed = rows(observed.models), ints(observed.by_agent)
        self.keys, self.first_coordinate = words(block.keys), block.coordinates.start
        self.impulses, self.correlation = scenario.impulses or 0, scenario.correlation or 0
        self.spreads = observed.offsets is not None
        if self.spreads:
            self.offsets = rows(observed.offsets)
        self.labels = scenario.loss == "logistic"
        self.as_printed = not (self.labels or self.spreads or self.impulses or self.correlation)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if self.work.plane and self.as_printed:
            self._run_with(in_plane(self.work, False), True, i, first, last)
        else:
            self._run_with(self.work, self.as_printed, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run_with(
        self,
        scratch: Work,
        as_printed: cython.bint,
        i: cython.int,
        first: cython.int,
        last: cython.int,
    ) -> cython.void:
        layers, skip = cython.address(_layers), 0 if scratch.plane else self.first_coordinate
        for k in range(first, last):
            source, deviation = stream(self.keys[k], i, _SAMPLE), at(self.deviations, k)
            d = at(self.samples, k - first)
            u = d + 1
            for m in range(scratch.dim):
                u[m] = deviation[1 + m] * gaussian(layers, source, 1 + skip + m)
            if not as_printed and self.correlation != 0:
                self._correlated(u, deviation + 1, source)
            d[0] = dot(u, at(self.z, self.observed[k]), scratch.dim)
            if not as_printed and self.spreads:
                d[0] += dot(u, at(self.offsets, k), scratch.dim)
            sum_over_group(scratch, d, 1)
            if not as_printed and self.labels:
                d[0] = 1 if uniform(source, 0) < 1 / (1 + exp(-d[0])) else 0
                continue
            v = deviation[0] * gaussian(layers, source, 0)
            if not as_printed and uniform(stream(self.keys[k], i, _IMPULSE), 0) < self.impulses:
                v *= sqrt(1000.0)
            d[0] += v

    @cython.cfunc
    @cython.exceptval(check=False)
    def _correlated(
        self, u: cython.p_double, deviation: cython.p_double, source: cython.ulonglong
    ) -> cython.void:
        """An autoregression along the coordinates, from the first, whichever rank holds that."""
        rho, x = self.correlation, 0.0
        for m in range(self.first_coordinate + self.work.dim):
            new = gaussian(cython.address(_layers), source, 1 + m)
            x = rho * x + sqrt(1 - rho * rho) * new if m else new
            if m >= self.first_coordinate:
                u[m - self.first_coordinate] = deviation[m - self.first_coordinate] * x
