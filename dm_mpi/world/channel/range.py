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

from dm_mpi.agents.block import Block
from dm_mpi.agents.senses import IN_RANGE
from dm_mpi.arrays import Floats
from dm_mpi.world.channel.base import Channel

RANGE = 8.0
"""Two mobile agents this near are linked if either is among the other's `NEAREST`."""
NEAREST = 6

_RANGE = cython.declare(cython.double, RANGE)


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
        every, positions, fails_at = self.every, self.positions, self.fails_at
        for k in range(first, last):
            # The NEAREST least so far, in order. Inserting this way has no branch to mispredict.
            a = b = c = d = e = f = _RANGE * _RANGE
            for slot in range(every.start[k], every.stop[k]):
                row = every.row[slot]
                if row != k and i + 1 < fails_at[row]:
                    new = square(at(positions, row), at(positions, k), 2)
                    f, e, d = min(f, max(e, new)), min(e, max(d, new)), min(d, max(c, new))
                    c, b, a = min(c, max(b, new)), min(b, max(a, new)), min(a, new)
            at(self.reach, k)[0] = f


@cython.cclass
class Link(CompiledStep):
    """Link the agents that are within either's reach. A link that breaks loses its state."""

    alive: object
    every: Links
    sent: Links
    near: Links
    positions: Rows
    reach: Rows
    link_state: Rows
    width: cython.Py_ssize_t
    degree: Rows
    audience: cython.p_int
    in_range: cython.p_uchar

    def __init__(self, channel: Channel) -> None:
        block, theirs = channel.block, channel.block.inboxes[0].messages
        near, in_range = block.links.copy(), np.ones(len(block.links.row), np.uint8)
        self.alive, self.every = (channel, near, in_range), links(channel.links)
        self.sent, self.near = links(block.links), links(near)
        self.positions, self.reach = rows(theirs["position"]), rows(theirs["reach"])
        self.link_state, self.width = rows(block.link_state.array), block.link_state.array.shape[1]
        self.in_range, self.audience = flags(in_range), ints(channel.audience)
        self.degree = rows(block.state[IN_RANGE])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        every, positions, reach, in_range = self.every, self.positions, self.reach, self.in_range
        sent, near = self.sent, self.near
        reach.stride = positions.stride  # true already; saying so saves a multiplication
        for k in range(first, last):
            place, own_reach, kept = at(positions, k), at(reach, k)[0], every.start[k]
            for slot in range(every.start[k], every.stop[k]):
                row = every.row[slot]
                apart = square(at(positions, row), place, 2)
                linked: cython.int = apart <= max(own_reach, at(reach, row)[0])
                linked |= row == k
                if in_range[slot] > linked:
                    for column in range(self.width):
                        at(self.link_state, slot)[column] = 0
                in_range[slot], near.row[kept], near.slot[kept] = linked, sent.row[slot], slot
                kept += linked
            near.stop[k], self.audience[k] = kept, kept - every.start[k] - 1
            at(self.degree, k)[0] = self.audience[k]


@cython.cclass
class InRange(Drop):
    """The first drop of an exchange: only those are heard whom `Link` has linked."""

    link: Link

    def __init__(self, channel: Channel, exchange: int, link: Link) -> None:
        super().__init__(channel, exchange)
        self.link = link

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        heard, near, start = self.heard, self.link.near, self.sent.start[first]
        count, size = self.link.every.stop[last - 1] - start, cython.sizeof(cython.int)
        memcpy(self.arrived + start, self.link.in_range + start, count)
        memcpy(heard.row + start, near.row + start, count * size)
        memcpy(heard.slot + start, near.slot + start, count * size)
        memcpy(heard.stop + first, near.stop + first, (last - first) * size)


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
