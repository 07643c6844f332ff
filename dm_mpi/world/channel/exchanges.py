"""The way of a message: from its sender's state, through the halos and the effects, to an inbox."""

from collections.abc import Callable, Iterator, Sequence

from dm_mpi.agents.plugin import RECEIVING, SENDING, Steps
from dm_mpi.agents.speech import ADDRESSEE
from dm_mpi.agents.steps.post import Copy, post
from dm_mpi.arrays import Floats
from dm_mpi.world.channel.base import Channel
from dm_mpi.world.channel.silence import Meter, Unaddressed
from dm_mpi.world.channel.wire import Calls, Deliver, Enqueue, Wire

Connect = Callable[[list[Floats]], Sequence[tuple[Calls, Calls]]]
"""For each array, the calls that begin and that end the filling of its ghost rows."""


class Exchanges:
    """Collective to make. Unless an effect alters messages, halos fill the inboxes themselves."""

    def __init__(self, channel: Channel, connect: Connect) -> None:
        self._channel, block = channel, channel.block
        count, rows = len(block.inboxes), channel.first_link_row
        self._wires = [Wire(channel, number) for number in range(count) if channel.alters]
        direct = not channel.alters or any(e.needs_the_present for e in channel.effects)
        inboxes = [inbox.messages.array[:rows] for inbox in block.inboxes if direct]
        halos = iter(connect([*inboxes, *(array for wire in self._wires for array in wire.ring)]))
        self.direct = [sum(next(halos), ()) if direct else () for _ in range(count)]
        """By exchange, the calls that fill the inbox's ghost rows at once."""
        self.calls = list(self.direct)
        """By exchange, all that passes between the steps that send and those that receive."""
        for number, wire in enumerate(self._wires):
            wire.connect([next(halos) for _ in wire.ring])
            self.calls[number] += (wire,)

    def steps(self) -> Iterator[Steps]:
        """Within a phase they come before all others, which look at what they let through."""
        channel, block = self._channel, self._channel.block
        for number, wire in enumerate(self._wires):
            yield {RECEIVING[number]: [Deliver(channel, number, wire)]}
        for effect in channel.effects:
            yield effect.steps_in(channel)
        for number, inbox in enumerate(block.inboxes):
            sending, outgoing = SENDING[number], channel.outgoing[number]
            yield {sending: post(block, inbox.messages)}
            if channel.alters:
                yield {sending: [Copy(outgoing.array, inbox.messages.array)]}
            for effect in channel.effects:
                yield {sending: effect.on_departure(channel, number)}
            if channel.alters:
                yield {sending: [Enqueue(channel, number, self._wires[number])]}
            if ADDRESSEE in outgoing.shapes:
                yield {RECEIVING[number]: [Unaddressed(channel, number), Meter(channel, number)]}

    def save(self) -> None:
        """Before a snapshot: write the messages on their way into their senders' state."""
        for wire in self._wires:
            wire.save()

    def load(self) -> None:
        """After a snapshot has been written to the block."""
        for wire in self._wires:
            wire.load()

    def open(self) -> None:
        """Collective, before iterations."""
        for wire in self._wires:
            wire.open()

    def drain(self) -> None:
        """Collective, after them. Nothing is then left for MPI to do."""
        for wire in self._wires:
            wire.drain()
