"""The observer's part on each rank: how each own agent stands to its w, in every iteration."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Rows,
    Work,
    at,
    dot,
    doubles,
    ints,
    rows,
    square,
    sum_over_group,
    work,
)
from cython.cimports.dm_mpi.metrics.seen import Seen
from cython.cimports.libc.math import NAN, sqrt

from dm_mpi.agents.block import Block
from dm_mpi.agents.declarations import users_fields
from dm_mpi.agents.filters.warm_up import WARM
from dm_mpi.agents.plugin import Phase, Steps
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.arrays import Floats, Ints


def keeps_own_account(plugins: PluginSet) -> bool:
    """Agents that judge themselves are taken at their word. For others the observer measures."""
    built_in = plugins.layout.keeps.keys() - users_fields(type(plugins.rule))
    return {"distance", "resolution", "reading", "predicted"} <= built_in


@cython.final
@cython.cclass
class Readout(CompiledStep):
    """An agent is not judged while it disagrees with a neighbour: it has no decision then."""

    alive: object
    buffer: object
    work: Work
    psi: Rows
    w: Rows
    p: Rows
    samples: Rows
    progress: Rows
    distance: Rows
    resolution: Rows
    reading: Rows
    predicted: Rows
    judged_until: cython.p_int
    own_account: cython.bint
    fixed_resolution: cython.double
    warm: cython.double
    size: cython.Py_ssize_t
    start: cython.int
    seen: cython.pointer[Seen]

    def __init__(self, block: Block, judged_until: Ints, own_account: bool) -> None:
        state = block.state
        self.alive, self.buffer = (block, judged_until), np.empty((0, block.size, 5))
        self.work, self.size, self.judged_until = work(block), block.size, ints(judged_until)
        self.psi, self.w, self.p = rows(state["psi"]), rows(state["w"]), rows(state["agreement"])
        self.samples, self.progress = rows(state["samples"]), rows(state["progress"])
        self.own_account, self.warm = own_account, WARM
        self.fixed_resolution = sqrt(block.settings.beta)
        if own_account:
            self.distance, self.resolution = rows(state["distance"]), rows(state["resolution"])
            self.reading, self.predicted = rows(state["reading"]), rows(state["predicted"])

    def steps_on(self, block: Block) -> Steps:
        sensing = [] if self.own_account else [_Predict(block, self)]
        return {Phase.SENSE: sensing, Phase.OBSERVE: [self]}

    def new_batch(self, iterations: range) -> Floats:
        """A `Seen` for each iteration and own agent, which the steps fill in."""
        buffer = np.asarray(self.buffer)
        if len(buffer) < len(iterations):
            self.buffer = buffer = np.empty((len(iterations), *buffer.shape[1:]))
        self.start, self.seen = iterations.start, cython.cast(cython.pointer[Seen], doubles(buffer))
        return buffer[: len(iterations)]

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            seen = self.seen + ((i - self.start) * self.size + k)
            if self.own_account:
                seen.reading, seen.predicted = at(self.reading, k)[0], at(self.predicted, k)[0]
                seen.distance, seen.resolution = at(self.distance, k)[0], at(self.resolution, k)[0]
            else:
                seen.distance = square(at(self.psi, k), at(self.w, k), self.work.dim)
                sum_over_group(self.work, cython.address(seen.predicted), 2)
                seen.distance, seen.resolution = sqrt(seen.distance), self.fixed_resolution
            seen.warm = at(self.progress, k)[0] >= self.warm
            if at(self.p, k)[0] < 1 or at(self.samples, k)[0] == 0:
                seen.distance = NAN
            if i >= self.judged_until[k]:
                seen.distance = seen.reading = seen.predicted = NAN


@cython.final
@cython.cclass
class _Predict(CompiledStep):
    """A sample does not outlast the exchange, so it is noted at once."""

    readout: Readout
    sample: Rows

    def __init__(self, block: Block, readout: Readout) -> None:
        self.readout, self.sample = readout, rows(block.sample)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        readout = self.readout
        for k in range(first, last):
            seen = readout.seen + ((i - readout.start) * readout.size + k)
            sample = at(self.sample, k - first)
            seen.reading = sample[0]
            seen.predicted = dot(sample + 1, at(readout.w, k), readout.work.dim)
