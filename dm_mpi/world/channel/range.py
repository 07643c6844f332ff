"""Which mobile agents are within radio range of each other."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, flags, ints, links, rows, square
from cython.cimports.dm_mpi.world.channel.drop import Drop
from cython.cimports.libc.string import memcpy
from numpy.typing import NDArray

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
    nearest: cython.p_double
    fails_at: cython.p_int

    def __init__(self, channel: Channel) -> None:
        block, nearest = channel.block, np.zeros(NEAREST)
        self.alive, self.every = (channel, nearest), links(channel.links)
        self.positions = rows(block.inboxes[1].messages["position"])
        self.reach, self.nearest = rows(block.state["reach"]), rows(nearest).data
        self.fails_at = ints(channel.fails_at)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        nearest = self.nearest
        for k in range(first, last):
            for j in range(_NEAREST):
                nearest[j] = _RANGE * _RANGE
            for slot in range(self.every.start[k], self.every.stop[k]):
                row = self.every.row[slot]
                apart = square(at(self.positions, row), at(self.positions, k), 2)
                if apart < nearest[_NEAREST - 1] and row != k and i + 1 < self.fails_at[row]:
                    j = _NEAREST - 1
                    while j > 0 and nearest[j - 1] > apart:
                        nearest[j] = nearest[j - 1]
                        j -= 1
                    nearest[j] = apart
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
