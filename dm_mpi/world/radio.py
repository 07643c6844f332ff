"""The radio: which of the messages that MPI delivers an agent really hears.

A message is not heard when it is lost, when either end has failed, or when the two are out of
range. Agents learn of all three only by not hearing.
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import stream, uniform
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    at,
    flags,
    ints,
    links,
    rows,
    square,
    words,
)

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block, Ints

NEVER = 2**31 - 1
RANGE = 8.0
"""Two mobile agents this near are linked if either is among the other's `NEAREST`."""
NEAREST = 6

_LOSS = cython.declare(cython.int, draws.LOSS)
_RANGE = cython.declare(cython.double, RANGE)
_NEAREST = cython.declare(cython.int, NEAREST)


class Air:
    """What the radio knows of a block."""

    def __init__(self, block: Block, fails_at: Ints) -> None:
        self.fails_at = fails_at
        """By row: the first iteration in which that agent is silent."""
        self.in_range = np.ones(len(block.links.row), np.uint8)
        self.audience: Ints = block.links.stop - block.links.start - 1
        """By own agent: the neighbours that it sends to."""


@cython.cclass
class Listen(CompiledStep):
    """Thin out the neighbourhoods of one exchange to the messages heard."""

    alive: object
    every: Links
    heard: Links
    arrived: cython.p_uchar
    in_range: cython.p_uchar
    fails_at: cython.p_int
    audience: cython.p_int
    agents: cython.p_int
    keys: cython.p_ulonglong
    exchange: cython.ulonglong
    loss: cython.double

    def __init__(self, block: Block, air: Air, exchange: int, loss: float) -> None:
        inbox = block.inboxes[exchange]
        inbox.heard = block.links.copy()
        self.alive, self.every, self.heard = (block, air), links(block.links), links(inbox.heard)
        self.arrived, self.in_range = flags(inbox.arrived), flags(air.in_range)
        self.fails_at, self.audience = ints(air.fails_at), ints(air.audience)
        self.agents, self.keys = ints(block.agents), words(block.keys)
        self.exchange, self.loss = exchange, loss

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        every, heard = self.every, self.heard
        for k in range(first, last):
            chance = stream(self.keys[k], i, _LOSS + self.exchange)
            stop, audience = every.start[k], 0
            for slot in range(every.start[k], every.stop[k]):
                row = every.row[slot]
                arrives: cython.bint = row == k
                if not arrives and self.in_range[slot] and i < self.fails_at[k]:
                    audience += 1
                    arrives = i < self.fails_at[row] and (
                        self.loss == 0 or uniform(chance, self.agents[row]) >= self.loss
                    )
                self.arrived[slot] = arrives
                heard.row[stop], heard.slot[stop] = row, slot
                stop += arrives
            heard.stop[k], self.audience[k] = stop, audience


@cython.cclass
class Reach(CompiledStep):
    """After a move: the square distance to an agent's sixth nearest, at most the range."""

    alive: object
    every: Links
    positions: Rows
    reach: Rows
    nearest: cython.p_double
    fails_at: cython.p_int

    def __init__(self, block: Block, air: Air) -> None:
        nearest = np.zeros(NEAREST)
        self.alive, self.every = (block, air, nearest), links(block.links)
        self.positions = rows(block.inboxes[1].messages["position"])
        self.reach, self.nearest = rows(block.state["reach"]), rows(nearest).data
        self.fails_at = ints(air.fails_at)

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
    in_range: cython.p_uchar

    def __init__(self, block: Block, air: Air) -> None:
        theirs = block.inboxes[0].messages
        self.alive, self.every = (block, air), links(block.links)
        self.positions, self.reach = rows(theirs["position"]), rows(theirs["reach"])
        self.link_state, self.width = rows(block.link_state.array), block.link_state.array.shape[1]
        self.in_range = flags(air.in_range)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            for slot in range(self.every.start[k], self.every.stop[k]):
                row = self.every.row[slot]
                apart = square(at(self.positions, row), at(self.positions, k), 2)
                linked: cython.bint = apart <= max(at(self.reach, k)[0], at(self.reach, row)[0])
                if self.in_range[slot] and not linked:
                    for column in range(self.width):
                        at(self.link_state, slot)[column] = 0
                self.in_range[slot] = linked
