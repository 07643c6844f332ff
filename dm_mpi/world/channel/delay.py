"""--delay: every message arrives D iterations late. `Wire` keeps it meanwhile."""

from collections.abc import Iterator

import cython
from cython.cimports.dm_mpi.world.channel.drop import Drop

from dm_mpi.agents.block import Layout, Step
from dm_mpi.agents.plugin import FinalState
from dm_mpi.world.channel.base import Channel, Effect
from dm_mpi.world.channel.wire import in_flight


class Delay(Effect):
    alters_messages = True

    def is_in_use(self) -> bool:
        return self.settings.delay > 0

    def completed_layout(self, layout: Layout) -> Layout:
        """Messages on their way are their senders' state, so every snapshot has them."""
        kept = {
            in_flight(exchange, name): (self.settings.delay, *layout.keeps[name])
            for exchange, names in enumerate(layout.sends)
            for name in names
        }
        return layout._replace(keeps={**layout.keeps, **kept})

    def on_arrival(self, channel: Channel, exchange: int) -> list[Step]:
        return [_NothingYet(channel, exchange)]

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        if final.iteration <= self.settings.delay:
            yield "The run ended before any message had arrived. Lower --delay, or run it longer."


@cython.cclass
class _NothingYet(Drop):
    delay: cython.int

    def __init__(self, channel: Channel, exchange: int) -> None:
        super().__init__(channel, exchange)
        self.delay = channel.block.settings.delay

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        for link in range(start, stop):
            self.arrived[self.sent.slot[link]] = i > self.delay
