"""Recorded samples, stored by agent and served by iteration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray


class TimeKind(Enum):
    """Times of different kinds cannot be put in one order."""

    NUMBER = "a plain number"
    TIME_OF_DAY = "a time of day"
    LOCAL = "a date without a time zone"
    ZONED = "a date with a time zone"


@dataclass(frozen=True, eq=False)
class Readings:
    """The samples of n agents. Only whole, finite samples are stored; the rest are missing."""

    start: NDArray[np.int64]
    """(n + 1): agent k has the rows from start[k] up to start[k + 1]."""
    iteration: NDArray[np.int64]
    """(R): each row's iteration, from 1, ascending within an agent."""
    values: NDArray[np.float64]
    """(R, 1 + M): the target d, then the regressors u."""
    length: int
    """The iterations that the data lasts."""
    notes: Sequence[str] = ()
    times: NDArray[np.float64] | None = None
    """(length): each iteration's time, if there are times. Seconds, unless plain numbers."""
    time_kind: TimeKind | None = None
    name: str = ""
    """What the target is called."""
    unit: str = ""

    @property
    def dated(self) -> bool:
        """Whether the times count from 1970. Shown as UTC, local ones give the file's own clock."""
        return self.time_kind in (TimeKind.LOCAL, TimeKind.ZONED)

    def of(self, agents: ArrayLike) -> Readings:
        """The readings of these agents, in this order. They last as long as the whole."""
        chosen = np.asarray(agents, dtype=np.int64)
        low, high = self.start[chosen], self.start[chosen + 1]
        start = np.concatenate(([0], np.cumsum(high - low)))
        rows = _ranges(low, high)
        return replace(self, start=start, iteration=self.iteration[rows], values=self.values[rows])

    def window(self, first: int, count: int) -> NDArray[np.float64]:
        """(count, n, 1 + M): the samples from iteration `first` on, NaN where one is missing."""
        agents = np.arange(len(self.start) - 1)
        bounds = np.clip([first, first + count], 0, self.length + 1)
        low, high = (np.searchsorted(self._keys, agents * (self.length + 1) + at) for at in bounds)
        rows = _ranges(low, high)
        window = np.full((count, len(agents), self.values.shape[1]), np.nan)
        places = (self.iteration[rows] - first) * len(agents) + np.repeat(agents, high - low)
        whole_row = f"V{8 * self.values.shape[1]}"  # NumPy moves these faster than rows of floats
        window.view(whole_row).put(places, self.values.take(rows, axis=0).view(whole_row))
        return window

    @cached_property
    def _keys(self) -> NDArray[np.int64]:
        """Agent and iteration in one ascending number, so that a window costs only its size."""
        offsets = np.arange(len(self.start) - 1, dtype=np.int64) * (self.length + 1)
        return np.repeat(offsets, np.diff(self.start)) + self.iteration


def _ranges(low: NDArray[np.int64], high: NDArray[np.int64]) -> NDArray[np.int64]:
    """The numbers from each `low` up to its `high`, end to end."""
    counts = high - low
    return np.repeat(high - np.cumsum(counts), counts) + np.arange(counts.sum(), dtype=np.int64)
