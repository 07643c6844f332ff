"""The observer's memory of single agents in a run on readings: their spells, and their traces."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from dm_mpi.arrays import Arrays, Floats, Ints
from dm_mpi.metrics.spells import Spells
from dm_mpi.metrics.traces import Traces
from dm_mpi.world.sources.base import Quantity

_LONGEST_LIVE_MEMORY = 10_000


class SensorLog:
    """`memory` is the filter's, in samples. `length` is that of the data, unless they are live."""

    def __init__(
        self, agents: int, shown: Ints, memory: float, length: int | None, quantity: Quantity
    ) -> None:
        self.memory = min(memory, max(8, length / 4) if length else _LONGEST_LIVE_MEMORY)
        self.quantity, self.length = quantity, length
        self.spells, self.traces = Spells(agents, self.memory), Traces(agents, shown, length)
        self.first = self.last = 0
        """The iterations that it has seen. An earlier release's checkpoint has no log."""
        self.first_time = self.last_time = math.nan

    def after(self, start: int, times: Floats, pieces: Sequence[tuple[Ints, Floats]]) -> SensorLog:
        """The log with one more batch. This one stays as it is, for whoever still reads it."""
        log = copy.copy(self)
        log.spells, log.traces = copy.copy(self.spells), copy.copy(self.traces)
        log.spells.add(start, times, pieces)
        log.traces.add(start, times, pieces)
        log.first, log.last, log.last_time = self.first or start, start + len(times) - 1, times[-1]
        log.first_time = self.first_time if self.first else times[0]
        return log

    def stored(self) -> Arrays:
        span = np.array([self.first, self.last, self.first_time, self.last_time])
        return {"span": span} | self.spells.stored() | self.traces.stored()

    def restore(self, arrays: Arrays) -> None:
        if "span" in arrays:
            first, last, self.first_time, self.last_time = arrays["span"].tolist()
            self.first, self.last = int(first), int(last)
            self.spells.restore(arrays)
            self.traces.restore(arrays)
