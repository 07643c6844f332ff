"""Which mobile agents are within radio range of each other."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    at,
    copy,
    flags,
    ints,
    links,
    rows,
    square,
)
from cython.cimports.dm_mpi.world.channel.drop import Drop
from cython.cimports.libc.string import memcpy
from numpy.typing import NDArray

from dm_mpi.agents.block import Block
from dm_mpi.arrays import Floats
from dm_mpi.world.channel.base import Channel

RANGE = 8.0
"""Two mobile agents this near are linked if either is among the other's `NEAREST`."""
NEAREST = 6

_RANGE = cython.declare(cython.double, RANGE)
_NEAREST = cython.declare(cython.int, NEAREST)


@cython.cclass
class InRange(Drop):
    alive: object
    in_range: cython.p_uchar

    def __init__(self, channel: Channel, exchange: int, in_range: NDArray[np.uint8]) -> None:
        super().__init__(channel, exchange)
        self.alive, self.in_range = in_range, flags(in_range)

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        memcpy(self.arrived + start, self.in_range + start, stop - start)  # it is the first drop


@cython.cclass
class Reach(CompiledStep):
    """After a move: the square distance to an agent's sixth nearest, at most the range."""

    alive: object
    every: Links
    positions: Rows
    reach: Rows
    fails_at: cython.p_int

    def __init__(self, channel: Channel) -> None:
        block = channel.block
        self.alive, self.every = channel, links(channel.links)
        self.positions = rows(block.inboxes[1].messages["position"])
        self.reach = rows(block.state["reach"])
        self.fails_at = ints(channel.fails_at)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        nearest = cython.declare(cython.double[6])  # type: ignore[misc, valid-type]
        for k in range(first, last):
            for j in range(_NEAREST):
                nearest[j] = _RANGE * _RANGE
            for slot in range(self.every.start[k], self.every.stop[k]):
                row = self.every.row[slot]
                apart = square(at(self.positions, row), at(self.positions, k), 2)
                if row != k and i + 1 < self.fails_at[row]:
                    for j in range(_NEAREST):  # insert it, without branches to mispredict
                        nearest[j], apart = min(nearest[j], apart), max(nearest[j], apart)
            at(self.reach, k)[0] = nearest[_NEAREST - 1]


@cython.cclass
class Link(CompiledStep):
    """Link the agents that are within either's reach. A link that breaks loses its state."""

    alive: object
    every: Links
    positions: Rows
    reach: Rows
    link_state: Rows
    width: cython.Py_ssize_t
    audience: cython.p_int
    in_range: cython.p_uchar

    def __init__(self, channel: Channel, in_range: NDArray[np.uint8]) -> None:
        block, theirs = channel.block, channel.block.inboxes[0].messages
        self.alive, self.every = (channel, in_range), links(channel.links)
        self.positions, self.reach = rows(theirs["position"]), rows(theirs["reach"])
        self.link_state, self.width = rows(block.link_state.array), block.link_state.array.shape[1]
        self.in_range, self.audience = flags(in_range), ints(channel.audience)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            audience: cython.int = -1
            for slot in range(self.every.start[k], self.every.stop[k]):
                row = self.every.row[slot]
                apart = square(at(self.positions, row), at(self.positions, k), 2)
                linked: cython.bint = apart <= max(at(self.reach, k)[0], at(self.reach, row)[0])
                if self.in_range[slot] and not linked:
                    for column in range(self.width):
                        at(self.link_state, slot)[column] = 0
                self.in_range[slot] = linked
                audience += linked
            self.audience[k] = audience


@cython.cclass
class Track(CompiledStep):
    """Note each agent's place and reach after each iteration of a leg."""

    alive: object
    block: object
    size: cython.Py_ssize_t
    position: Rows
    reach: Rows
    tracks: Rows
    start: cython.int

    def __init__(self, block: Block) -> None:
        self.block, self.size, state = block, block.size, block.state
        self.position, self.reach = rows(state["position"]), rows(state["reach"])

    def begin(self, start: int, count: int) -> Floats:
        """Room for x, y and the squared reach, by iteration from `start` and own agent."""
        self.alive = tracks = np.zeros((count, self.size, 3))
        self.tracks, self.start = rows(tracks), start
        return tracks

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        frame = at(self.tracks, i - self.start)
        for k in range(first, last):
            copy(frame + 3 * k, at(self.position, k), 2)
            frame[3 * k + 2] = at(self.reach, k)[0]
