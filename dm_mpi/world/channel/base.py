"""The channel, and the interface of its effects."""

from collections.abc import Sequence

from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.plugin import RECEIVING, Plugin, Steps
from dm_mpi.arrays import Ints


class Channel:
    """What the world knows of one block's links. Agents never see it."""

    def __init__(self, block: Block, fails_at: Ints) -> None:
        self.block = block
        self.fails_at = fails_at
        """By row: the first iteration in which that agent is silent."""
        self.audience: Ints = block.links.stop - block.links.start - 1
        """By own agent: the neighbours that it sends to."""


class Effect(Plugin):
    """An agent's own message never passes through an effect."""

    loses_messages = False
    """Whether, under it, a silent neighbour may still be there."""

    def on_arrival(self, channel: Channel, exchange: int) -> Sequence[Step]:
        """Steps that act on the messages of one exchange, such as a subclass of `Drop`."""
        return ()

    def steps_in(self, channel: Channel) -> Steps:
        exchanges = range(len(channel.block.inboxes))
        return {RECEIVING[number]: self.on_arrival(channel, number) for number in exchanges}
