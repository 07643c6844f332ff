"""The base of steps under which some messages are not heard."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import flags, ints, links

from dm_mpi.world.channel.base import Channel


class Drop(CompiledStep):
    """Thin out the neighbourhoods of one exchange. Each drop takes what the one before left."""

    def __init__(self, channel: Channel, exchange: int) -> None:
        block, inbox = channel.block, channel.block.inboxes[exchange]
        sent, inbox.heard = inbox.heard, block.links.copy()
        self.sent, self.heard = links(sent), links(inbox.heard)
        self.viewed, self.exchange = (channel, sent, inbox.heard), exchange
        self.arrived, self.agents = flags(inbox.arrived), ints(block.agents)

    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        sent, heard, arrived = self.sent, self.heard, self.arrived
        for k in range(first, last):
            kept, stop = sent.start[k], sent.stop[k]
            self.decide(i, k, kept, stop)
            for link in range(sent.start[k], stop):
                row, slot = sent.row[link], sent.slot[link]
                arrives: cython.int = arrived[slot] | (row == k)
                arrived[slot], heard.row[kept], heard.slot[kept] = arrives, row, slot
                kept += arrives
            heard.stop[k] = kept

    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        """For each of these entries of `sent`, which are agent k's, set `arrived` at its slot."""
