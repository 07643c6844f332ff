"""--burst: a link is down for runs of L iterations on average, and for the share --link-loss.

Each direction of a link is a two-state Markov chain (Gilbert's model).
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.counter import stream, uniform
from cython.cimports.dm_mpi.agents.kernel import flags, ints, words
from cython.cimports.dm_mpi.world.channel.drop import Drop

from dm_mpi.agents.block import Step
from dm_mpi.agents.plugin import FROM_FLAG
from dm_mpi.world.channel.base import Channel, Effect

_BURST = cython.declare(cython.int, 20)  # the purpose of its draws; both exchanges share them


class BurstLoss(Effect):
    link_loss: float = FROM_FLAG
    burst: float | None = FROM_FLAG
    loses_messages = True

    def is_in_use(self) -> bool:
        return self.burst is not None and self.link_loss > 0

    def on_arrival(self, channel: Channel, exchange: int) -> list[Step]:
        return [_LoseInRuns(channel, exchange, self.link_loss, self.burst or 1)]


@cython.final
@cython.cclass
class _LoseInRuns(Drop):
    """The state follows from the draws alone. `down` and `known_at` only spare the search."""

    alive: object
    keys: cython.p_ulonglong
    down: cython.p_uchar
    known_at: cython.p_int
    share: cython.double
    goes_down: cython.double
    stays_down: cython.double

    def __init__(self, channel: Channel, exchange: int, share: float, length: float) -> None:
        super().__init__(channel, exchange)
        slots = len(channel.links.row)
        down, known_at = np.zeros(slots, np.uint8), np.full(slots, -1, np.int32)
        self.alive, self.down, self.known_at = (down, known_at), flags(down), ints(known_at)
        self.keys, self.share = words(channel.block.keys), share
        self.goes_down, self.stays_down = share / (length * (1 - share)), 1 - 1 / length

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        for link in range(start, stop):
            slot = self.sent.slot[link]
            self._catch_up(i, self.keys[k], self.agents[self.sent.row[link]], slot)
            self.arrived[slot] = not self.down[slot]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _catch_up(
        self, i: cython.int, key: cython.ulonglong, sender: cython.int, slot: cython.int
    ) -> cython.void:
        """Go back to a state that is known, or that one draw settles, and then forward."""
        known = self.known_at[slot] if self.known_at[slot] < i else -1
        low, high = min(self.goes_down, self.stays_down), max(self.goes_down, self.stays_down)
        since: cython.int = i
        while since > known + 1 and low <= uniform(stream(key, since, _BURST), sender) < high:
            since -= 1
        for now in range(since, i + 1):
            chance = self.stays_down if self.down[slot] else self.goes_down
            draw = uniform(stream(key, now, _BURST), sender)
            self.down[slot] = draw < (chance if now > 0 else self.share)
        self.known_at[slot] = i
