"""--link-loss: each message is lost with one chance, independently of the others."""

import math

import cython
from cython.cimports.dm_mpi.agents.counter import bits, stream
from cython.cimports.dm_mpi.agents.kernel import words
from cython.cimports.dm_mpi.world.channel.drop import Drop

from dm_mpi.agents import draws
from dm_mpi.agents.block import Step
from dm_mpi.agents.plugin import FROM_FLAG
from dm_mpi.world.channel.base import Channel, Effect

_LOSS = cython.declare(cython.int, draws.LOSS)


class LinkLoss(Effect):
    link_loss: float = FROM_FLAG
    burst: float | None = FROM_FLAG
    loses_messages = True

    def is_in_use(self) -> bool:
        return self.link_loss > 0 and self.burst is None

    def on_arrival(self, channel: Channel, exchange: int) -> list[Step]:
        return [_Lose(channel, exchange, self.link_loss)]


@cython.cclass
class _Lose(Drop):
    keys: cython.p_ulonglong
    least: cython.ulonglong
    """The least random bits whose uniform draw is no less than the chance."""

    def __init__(self, channel: Channel, exchange: int, chance: float) -> None:
        super().__init__(channel, exchange)
        self.keys = words(channel.block.keys)
        self.least = min(math.ceil(math.ldexp(chance, 53)) << 11, 0xFFFF_FFFF_FFFF_FFFF)

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        source, sent = stream(self.keys[k], i, _LOSS + self.exchange), self.sent
        agents, arrived, least = self.agents, self.arrived, self.least
        for link in range(start, stop):
            arrived[sent.slot[link]] = bits(source, agents[sent.row[link]]) >= least
