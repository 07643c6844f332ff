"""A message to nobody, or to one neighbour: the others do not hear it, and it costs less."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, ints, rows
from cython.cimports.dm_mpi.world.channel.drop import Drop

from dm_mpi.agents.speech import ADDRESSEE, BITS_SENT, LENGTH
from dm_mpi.world.channel.base import Channel


@cython.cclass
class Unaddressed(Drop):
    addressee: Rows

    def __init__(self, channel: Channel, exchange: int) -> None:
        super().__init__(channel, exchange)
        self.addressee = rows(channel.block.inboxes[exchange].messages[ADDRESSEE])

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        me: cython.double = self.agents[k] + 1
        for link in range(start, stop):
            addressee = at(self.addressee, self.sent.row[link])[0]
            self.arrived[self.sent.slot[link]] = (addressee == 0) | (addressee == me)


@cython.cclass
class Meter(CompiledStep):
    """Add up each agent's bits: its message's length, once for each neighbour that it is for."""

    channel: object
    addressee: Rows
    length: Rows
    total: Rows
    audience: cython.p_int
    whole: cython.double

    def __init__(self, channel: Channel, exchange: int) -> None:
        state = channel.block.state
        self.channel, self.addressee = channel, rows(channel.outgoing[exchange][ADDRESSEE])
        self.length, self.total = rows(state[LENGTH]), rows(state[BITS_SENT])
        self.audience, self.whole = ints(channel.audience), channel.message_bits[exchange]

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            addressee, length = at(self.addressee, k)[0], at(self.length, k)[0]
            if addressee >= 0:
                copies = self.audience[k] if addressee == 0 else min(self.audience[k], 1)
                at(self.total, k)[0] += copies * (length if length > 0 else self.whole)
