"""The loop, compiled so that a rank with one agent spends its time in MPI."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cython
from cython.cimports.dm_mpi.agents.kernel import ints

from dm_mpi.agents.block import Ints, Step


class Stage(NamedTuple):
    """What happens between two exchanges, and then the exchange."""

    steps: tuple[Step, ...]
    exchange: tuple[Callable[[], object], ...]


def iterate(
    stages: list[Stage],
    iterations: range,
    size: cython.int,
    tile: cython.int,
    world_moves: Callable[[int], None] | None,
    pulse: Ints,
) -> None:
    """A stage's steps all take one tile of agents before the next, while it is in the cache."""
    beats = ints(pulse)
    steps: tuple[Step, ...]
    exchange: tuple[Callable[[], object], ...]
    for i in iterations:
        if world_moves is not None:
            world_moves(i)
        for stage in stages:
            steps, exchange = stage[0], stage[1]
            first: cython.int = 0
            while first < size:
                arguments: Any = (i, first, min(first + tile, size))
                for step in steps:
                    step(*arguments)
                first += tile
                beats[0] += 1
            for call in exchange:
                call()
        beats[0] += 1
