"""Each shown agent's readings and their predictions, as means over equal strips of iterations."""

import math
from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import doubles, ints
from cython.cimports.dm_mpi.metrics.seen import Seen
from cython.cimports.libc.math import isnan

from dm_mpi.arrays import Arrays, Floats, Ints

_MOST_STRIPS = 2000
_MOST_CELLS = 750_000


class Traces:
    """Where the data's `length` is not known, strips double in width whenever they run out.

    Its arrays are replaced and never changed, so a shallow copy keeps an earlier state.
    """

    def __init__(self, agents: int, shown: Ints, length: int | None) -> None:
        self._place = np.full(agents, -1, np.int32)
        self._place[shown] = np.arange(len(shown))
        self._shown, self._length = len(shown), length
        self._most = min(_MOST_STRIPS, _MOST_CELLS // len(shown)) // 2 * 2
        self._width = math.ceil(length / self._most) if length else 1
        self._strips: list[Floats] = []
        """Each has, by agent, the count and the sum of its readings, and of their predictions."""
        self._times: list[float] = []

    def add(self, start: int, times: Floats, pieces: Sequence[tuple[Ints, Floats]]) -> None:
        """As `Spells.add`."""
        done, count = 0, min(len(times), self._length - start + 1) if self._length else len(times)
        while done < count:
            while start + done > self._most * self._width:
                self._double()
            until = min(count, self._most * self._width - start + 1)
            rest = [(agents, seen[done:until]) for agents, seen in pieces]
            self._add(start + done - 1, times[done:until], rest)
            done = until

    def _add(self, before: int, times: Floats, pieces: Sequence[tuple[Ints, Floats]]) -> None:
        first, into = divmod(before, self._width)
        strip_of = (np.arange(into, into + len(times)) // self._width).astype(np.int32)
        sums = np.zeros((strip_of[len(times) - 1] + 1, self._shown, 4))
        starts = times[np.searchsorted(strip_of, np.arange(len(sums)))].tolist()
        self._pad(first)
        if len(self._strips) > first:
            sums[0], starts[0] = self._strips[first], self._times[first]
        for agents, seen in pieces:
            _add_up(sums, self._place[agents], seen, strip_of)
        self._strips = self._strips[:first] + [strip.copy() for strip in sums]
        self._times = self._times[:first] + starts

    def _pad(self, count: int) -> None:
        missing = max(0, count - len(self._strips))
        self._strips = self._strips + [np.zeros((self._shown, 4))] * missing
        self._times = self._times + [math.nan] * missing

    def _double(self) -> None:
        self._pad(self._most)
        self._strips = [a + b for a, b in zip(self._strips[::2], self._strips[1::2], strict=True)]
        self._times, self._width = self._times[::2], 2 * self._width

    def arrays(self) -> Arrays:
        """For replay.npz. A strip is known by its first iteration."""
        sums = self.stored()["strips"]
        with np.errstate(invalid="ignore"):
            return {
                "strip_iteration": 1 + self._width * np.arange(len(sums)),
                "strip_time": np.array(self._times),
                "strip_reading": sums[..., 1] / sums[..., 0],
                "strip_predicted": sums[..., 3] / sums[..., 2],
            }

    def stored(self) -> Arrays:
        strips = np.array(self._strips).reshape(-1, self._shown, 4)
        return {"strips": strips, "times": np.array(self._times), "width": np.array(self._width)}

    def restore(self, arrays: Arrays) -> None:
        self._strips, self._times = list(arrays["strips"]), arrays["times"].tolist()
        self._width = int(arrays["width"])


@cython.cfunc
def _add_up(sums: Floats, places: Ints, batch: Floats, strips: Ints) -> cython.void:
    seen = cython.cast(cython.pointer[Seen], doubles(batch))
    every, place, strip_of = doubles(sums), ints(places), ints(strips)
    count: cython.Py_ssize_t = len(strips)
    size: cython.Py_ssize_t = len(places)
    shown: cython.Py_ssize_t = sums.shape[1]
    for row in range(count):
        for k in range(size):
            if place[k] >= 0 and not isnan(seen.reading):
                own = every + 4 * (strip_of[row] * shown + place[k])
                own[0], own[1] = own[0] + 1, own[1] + seen.reading
                if seen.warm and not isnan(seen.predicted):
                    own[2], own[3] = own[2] + 1, own[3] + seen.predicted
            seen += 1
