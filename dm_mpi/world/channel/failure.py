"""--fail, and dead ranks: from some iteration on, an agent neither speaks nor hears."""

import cython
from cython.cimports.dm_mpi.agents.kernel import ints
from cython.cimports.dm_mpi.world.channel.drop import Drop

from dm_mpi.agents.block import Step
from dm_mpi.world.channel.base import Channel, Effect
from dm_mpi.world.network import NEVER


class AgentFailure(Effect):
    def on_arrival(self, channel: Channel, exchange: int) -> list[Step]:
        return [_Silence(channel, exchange)] if (channel.fails_at != NEVER).any() else []


@cython.cclass
class _Silence(Drop):
    fails_at: cython.p_int
    audience: cython.p_int

    def __init__(self, channel: Channel, exchange: int) -> None:
        super().__init__(channel, exchange)
        self.fails_at, self.audience = ints(channel.fails_at), ints(channel.audience)

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        alive: cython.bint = i < self.fails_at[k]
        self.audience[k] *= alive
        for link in range(start, stop):
            self.arrived[self.sent.slot[link]] = alive and i < self.fails_at[self.sent.row[link]]
