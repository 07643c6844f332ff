"""Dropping the messages that an earlier step has marked."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import flags
from cython.cimports.dm_mpi.world.channel.drop import Drop
from numpy.typing import NDArray

from dm_mpi.world.channel.base import Channel


@cython.cclass
class DropMarked(Drop):
    """`marks` is by slot."""

    marks: object
    lost: cython.p_uchar

    def __init__(self, channel: Channel, exchange: int, marks: NDArray[np.uint8]) -> None:
        super().__init__(channel, exchange)
        self.marks, self.lost = marks, flags(marks)

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, i: cython.int, k: cython.int, start: cython.int, stop: cython.int
    ) -> cython.void:
        for link in range(start, stop):
            self.arrived[self.sent.slot[link]] = not self.lost[self.sent.slot[link]]
