"""What has arrived since the last tick. It keeps sums, so a flood cannot grow it."""

import math
import threading
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.formats.streams.payloads import BadPayload

_MOST_NEWS = 1000


class Account(NamedTuple):
    """Of the time between two ticks."""

    counts: dict[str, int]
    bad: dict[str, int]
    """Payloads, by agent's name."""
    faults: list[str]
    """What was wrong with an agent's first bad payload."""
    news: list[str]
    """Of the brokers and the pipes."""


class Arrivals:
    """Listeners' threads add, and the run takes. `agent` is a place in `names`."""

    def __init__(self, names: Sequence[str], width: int) -> None:
        self.names, self._width = names, width
        self._lock = threading.Lock()
        self._sums: dict[int, list[float]] = {}
        """The count comes last."""
        self._counts, self._bad = Counter[str](), Counter[str]()
        self._faults: list[str] = []
        self._news: deque[str] = deque(maxlen=_MOST_NEWS)
        self._faulted: set[int] = set()

    def add(self, agent: int, reading: Sequence[float]) -> None:
        if any(map(math.isnan, reading)):
            self.count("without_a_value")
            return
        with self._lock:
            sums = self._sums.setdefault(agent, [0.0] * (self._width + 1))
            for place, value in enumerate((*reading, 1)):
                sums[place] += value

    def refuse(self, agent: int, fault: BadPayload) -> None:
        with self._lock:
            self._bad[self.names[agent]] += 1
            if agent not in self._faulted:
                self._faulted.add(agent)
                self._faults.append(f"Agent {self.names[agent]!r} got a payload that {fault}.")

    def count(self, what: str, times: int = 1) -> None:
        with self._lock:
            self._counts[what] += times

    def tell(self, news: str) -> None:
        with self._lock:
            self._news.append(news)

    def means(self) -> Floats:
        """By agent, since the last call. NaN where nothing came."""
        with self._lock:
            sums, self._sums = self._sums, {}
        means = np.full((len(self.names), self._width), np.nan)
        if sums:
            table = np.array(list(sums.values()))
            means[list(sums)] = table[:, :-1] / table[:, -1:]
            self.count("readings", int(table[:, -1].sum()))
        return means

    def account(self) -> Account:
        """Since the last call."""
        with self._lock:
            account = Account(dict(self._counts), dict(self._bad), self._faults, list(self._news))
            self._faults = []
            for taken in (self._counts, self._bad, self._news):
                taken.clear()
        return account
