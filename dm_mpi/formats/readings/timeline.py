"""Which iteration each time belongs to."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats, Ints
from dm_mpi.formats.readings.dealing import looked_up
from dm_mpi.formats.tables.times import duration
from dm_mpi.world.samples import TimeKind

_EPOCHS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_LIKELY_SECONDS = (6e8, 4e9)
"""Since 1970: the years 1989 to 2096."""


@dataclass(frozen=True, eq=False)
class Timeline:
    written: Floats
    """Every distinct time in the data, ascending."""
    steps: NDArray[np.int64]
    """The iteration of each."""
    times: Floats
    """The time of each iteration."""
    kind: TimeKind | None
    notes: list[str]

    @staticmethod
    def of(written: Floats, kind: TimeKind | None, every: str | None) -> Timeline:
        times, notes = written, []
        if kind is TimeKind.NUMBER and (dated := as_dates(written)):
            times, kind, how = dated
            notes.append(f"The times are plain numbers, and were taken for {how}.")
        if every is None:
            return Timeline(written, np.arange(1, len(times) + 1), times, kind, notes)
        if kind is TimeKind.NUMBER and every[-1].isalpha():
            notes.append(f"The times are plain numbers, which --every {every} takes for seconds.")
        step = duration(every, "--every")
        # 0.3 / 0.1 is a little under 3.
        cells = np.floor(np.round(times / step, 6))
        is_new = np.diff(cells, prepend=-math.inf) > 0
        return Timeline(written, np.cumsum(is_new), cells[is_new] * step, kind, notes)

    def iterations(self, times: Floats) -> Ints:
        return looked_up(times, self.written, self.steps)


def as_dates(numbers: Floats) -> tuple[Floats, TimeKind, str] | None:
    """If ascending `numbers` are dates: as seconds since 1970, and what they were taken for."""
    if not len(numbers):
        return None
    for shape in ("YYYYMMDD", "YYYYMMDDhh", "YYYYMMDDhhmm", "YYYYMMDDhhmmss"):
        scale = 10 ** (len(shape) - 4)
        if 1800 * scale < numbers[0] and numbers[-1] < 2200 * scale and not (numbers % 1).any():
            seconds = _from_digits(numbers.astype(np.int64) * 10 ** (14 - len(shape)))
            if seconds is not None:
                return seconds, TimeKind.LOCAL, f"dates written as {shape}"
    for unit, ticks in _EPOCHS.items():
        if _LIKELY_SECONDS[0] < numbers[0] / ticks and numbers[-1] / ticks < _LIKELY_SECONDS[1]:
            return numbers / ticks, TimeKind.ZONED, f"{unit} since 1970"
    return None


def _from_digits(stamps: NDArray[np.int64]) -> Floats | None:
    month, day, hour, minute, second = (stamps // 10**power % 100 for power in range(8, -1, -2))
    months = ((stamps // 10**10 - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    is_date = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    seconds = days.astype(np.int64) * 86400.0 + hour * 3600 + minute * 60 + second
    is_time = (hour <= 24) & (minute < 60) & (second < 60)
    return seconds if (is_date & is_time).all() and (np.diff(seconds) > 0).all() else None
