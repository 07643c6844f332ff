"""Messages on their way, in runs where what arrives is not what was just posted."""

from collections.abc import Callable, Iterator, Sequence

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, copy, links, rows

from dm_mpi.arrays import Floats
from dm_mpi.world.channel.base import Channel

Calls = tuple[Callable[[], object], ...]


def in_flight(exchange: int, name: str) -> str:
    """The state field with a sender's last D values of `name`, the oldest first."""
    return f"_in_flight_{exchange}_{name}"


@cython.final
@cython.cclass
class Wire:
    """A ring of D + 1 arrays for a delay of D, each with own rows, ghost rows and a halo.

    Calling it starts the newest halo and waits for the oldest, so D stay in flight.
    """

    ring = cython.declare(list, visibility="readonly")
    begins: tuple[Calls, ...]
    ends: tuple[Calls, ...]
    channel: Channel
    exchange: cython.int
    head: cython.Py_ssize_t
    """The array that has arrived last, and that the next messages go into."""
    loaded: cython.bint
    first: Rows
    length: cython.Py_ssize_t

    def __init__(self, channel: Channel, exchange: int) -> None:
        self.channel, self.exchange = channel, exchange
        count, width = channel.first_link_row, channel.outgoing[exchange].array.shape[1]
        ring = np.zeros((channel.block.settings.delay + 1, count, width))
        self.ring, self.first, self.length = list(ring), rows(ring[0]), count

    def connect(self, halos: Sequence[tuple[Calls, Calls]]) -> None:
        """For each array of the ring, the calls that begin and that end its exchange."""
        self.begins, self.ends = zip(*halos, strict=True)

    def __call__(self) -> None:
        for call in cython.cast(tuple, self.begins[self.head]):
            call()
        self.head = (self.head + 1) % len(self.ends)
        for call in cython.cast(tuple, self.ends[self.head]):
            call()

    def drain(self) -> None:
        for end in self.ends:
            for call in end:
                call()

    def save(self) -> None:
        for kept, place, columns in self._kept():
            kept[:] = self.ring[place][: len(kept), columns].reshape(kept.shape)

    def load(self) -> None:
        self.head, self.loaded = 0, True
        for kept, place, columns in self._kept():
            target = self.ring[place][: len(kept), columns]
            target[:] = kept.reshape(target.shape)

    def open(self) -> None:
        """Send again what was loaded, since a snapshot has no ghost rows."""
        for begin in self.begins[1:] if self.loaded else ():
            for call in begin:
                call()
        self.loaded = False

    def _kept(self) -> Iterator[tuple[Floats, int, slice]]:
        state, size = self.channel.block.state, len(self.ring)
        for name, columns in self.channel.outgoing[self.exchange].columns.items():
            for age in range(size - 1):
                kept = state[in_flight(self.exchange, name)][:, age]
                yield kept, (self.head + 1 + age) % size, slice(columns.start, columns.stop)


@cython.cclass
class Enqueue(CompiledStep):
    wire: Wire
    outgoing: Rows

    def __init__(self, channel: Channel, exchange: int, wire: Wire) -> None:
        self.wire, self.outgoing = wire, rows(channel.outgoing[exchange].array)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        ring, start = self.wire.first, self.wire.head * self.wire.length
        copy(at(ring, start + first), at(self.outgoing, first), (last - first) * ring.stride)


@cython.cclass
class Deliver(CompiledStep):
    """Give each link its own copy of the message that has arrived."""

    wire: Wire
    every: Links
    link_rows: Rows

    def __init__(self, channel: Channel, exchange: int, wire: Wire) -> None:
        self.wire, self.every = wire, links(channel.links)
        messages = channel.block.inboxes[exchange].messages.array
        self.link_rows = rows(messages[channel.first_link_row :])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        ring, start = self.wire.first, self.wire.head * self.wire.length
        for slot in range(self.every.start[first], self.every.stop[last - 1]):
            copy(at(self.link_rows, slot), at(ring, start + self.every.row[slot]), ring.stride)
