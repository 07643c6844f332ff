"""The loop, compiled so that a rank with one agent spends its time in MPI."""

from collections.abc import Callable
from typing import NamedTuple

import cython
from cython.cimports.cpython.time import monotonic
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import ints

from dm_mpi.agents.block import Step
from dm_mpi.arrays import Ints


class Stage(NamedTuple):
    """What happens between two exchanges, and then the exchange."""

    steps: tuple[Step, ...]
    exchange: tuple[Callable[[], object], ...]


@cython.cclass
class _InPython(CompiledStep):
    step: Step

    def __init__(self, step: Step) -> None:
        self.step = step

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        self.step(i, first, last)


@cython.cclass
class Seldom:
    """Passes on twenty calls a second at most, since each costs more than an agent's steps."""

    call: Callable[[], object]
    due: cython.double

    def __init__(self, call: Callable[[], object]) -> None:
        self.call = call

    def __call__(self) -> None:
        if (now := monotonic()) >= self.due:
            self.due = now + 0.05
            self.call()


def iterate(
    stages: list[Stage],
    iterations: range,
    size: cython.int,
    tile: cython.int,
    pulse: Ints,
) -> None:
    """A stage's steps all take one tile of agents before the next, while it is in the cache."""
    program: list[tuple[object, ...]] = []
    for stage in stages:
        compiled = [s if isinstance(s, CompiledStep) else _InPython(s) for s in stage.steps]
        program += [tuple(compiled), stage.exchange]
    beats = ints(pulse)
    start: cython.int = iterations.start
    stop: cython.int = iterations.stop
    for i in range(start, stop):
        for place in range(0, len(program), 2):
            first: cython.int = 0
            while first < size:
                for step in cython.cast(tuple, program[place]):
                    cython.cast(CompiledStep, step).run(i, first, min(first + tile, size))
                first += tile
                beats[0] += 1
            for call in cython.cast(tuple, program[place + 1]):
                call()
        beats[0] += 1
