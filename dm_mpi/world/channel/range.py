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
from cython.cimports.libc.string import memcpy
from numpy.typing import NDArray

from dm_mpi.agents.block import Block, Neighbourhoods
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
    candidates: Links
    positions: Rows
    reach: Rows
    fails_at: cython.p_int

    def __init__(self, channel: Channel, candidates: Neighbourhoods) -> None:
        block = channel.block
        self.alive, self.candidates = (channel, candidates), links(candidates)
        self.positions = rows(block.inboxes[1].messages["position"])
        self.reach = rows(block.state["reach"])
        self.fails_at = ints(channel.fails_at)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        candidates, positions, fails_at = self.candidates, self.positions, self.fails_at
        for k in range(first, last):
            # The NEAREST least so far, in order. Inserting this way has no branch to mispredict.
            a = b = c = d = e = f = _RANGE * _RANGE
            for link in range(candidates.start[k], candidates.stop[k]):
                row = candidates.row[link]
                if row != k and i + 1 < fails_at[row]:
                    new = square(at(positions, row), at(positions, k), 2)
                    f, e, d = min(f, max(e, new)), min(e, max(d, new)), min(d, max(c, new))
                    c, b, a = min(c, max(b, new)), min(b, max(a, new)), min(a, new)
            at(self.reach, k)[0] = f


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _in_range(positions: Rows, reach: Rows, k: cython.int, row: cython.int) -> cython.int:
    apart = square(at(positions, row), at(positions, k), 2)
    near: cython.int = apart <= max(at(reach, k)[0], at(reach, row)[0])
    return near | (row == k)


@cython.final
@cython.cclass
class Link(CompiledStep):
    """Link the agents that are within either's reach. A link that breaks loses its state.

    In both exchanges only those are heard. `in_range` says by slot who they are.
    """

    alive: object
    candidates: Links
    message_row: cython.p_int
    near: Links
    positions: Rows
    reach: Rows
    link_state: Rows
    width: cython.Py_ssize_t
    degree: Rows
    audience: cython.p_int
    in_range: cython.p_uchar
    arrived: cython.p_uchar
    arrived_again: cython.p_uchar
    ends: cython.p_int

    def __init__(
        self, channel: Channel, candidates: Neighbourhoods, in_range: NDArray[np.uint8]
    ) -> None:
        block, (before, after) = channel.block, channel.block.inboxes
        before.heard = after.heard = near = block.links.copy()
        self.alive, self.candidates = (channel, candidates, near, in_range), links(candidates)
        self.message_row, self.ends = ints(block.links.row), ints(block.links.stop)
        self.near, self.in_range = links(near), flags(in_range)
        self.arrived, self.arrived_again = flags(before.arrived), flags(after.arrived)
        self.positions = rows(before.messages["position"])
        self.reach = rows(before.messages["reach"])
        self.link_state, self.width = rows(block.link_state.array), block.link_state.array.shape[1]
        self.audience, self.degree = ints(channel.audience), rows(block.state[IN_RANGE])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        candidates, positions, reach = self.candidates, self.positions, self.reach
        near, in_range = self.near, self.in_range
        reach.stride = positions.stride  # true already; saying so saves a multiplication
        for k in range(first, last):
            changed: cython.int = 0
            for link in range(candidates.start[k], candidates.stop[k]):
                linked = _in_range(positions, reach, k, candidates.row[link])
                changed |= linked ^ in_range[candidates.slot[link]]
            if changed:  # seldom
                self._relink(k)
            self.audience[k] = near.stop[k] - near.start[k] - 1
            at(self.degree, k)[0] = self.audience[k]
        start, stop = near.start[first], self.ends[last - 1]
        memcpy(self.arrived + start, in_range + start, stop - start)
        memcpy(self.arrived_again + start, in_range + start, stop - start)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _relink(self, k: cython.int) -> cython.void:
        candidates, near, in_range = self.candidates, self.near, self.in_range
        kept = near.start[k]
        for link in range(candidates.start[k], candidates.stop[k]):
            row, slot = candidates.row[link], candidates.slot[link]
            linked = _in_range(self.positions, self.reach, k, row)
            if in_range[slot] > linked:
                for column in range(self.width):
                    at(self.link_state, slot)[column] = 0
            in_range[slot], near.row[kept], near.slot[kept] = linked, self.message_row[slot], slot
            kept += linked
        near.stop[k] = kept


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
