"""A run's time, in words and along a chart: by the readings' times, or else by iteration."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from dm_mpi.formats.record_times import DATED, moment, on_the_clock, time_of

_DAY = 86_400
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_STEPS_IN_DAYS = (1, 2, 3, 7, 14)
_STEPS_IN_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24_000)
_MOST_TICKS = 6
# The C library's would follow the locale, in the middle of an English sentence.
_MONTHS = "January February March April May June July August September October November December"


def _month(when: datetime) -> str:
    return _MONTHS.split()[when.month - 1]


class TimeAxis:
    """`readings` is that entry of the summary."""

    def __init__(self, readings: Mapping[str, Any]) -> None:
        self.clock: str | None = readings.get("clock")
        self._length = readings["length"]
        self.start, self.end = (
            time_of(readings.get(key), self.clock) for key in ("first_time", "last_time")
        )
        if not self.start <= self.end:
            self.clock, self.start, self.end = None, 1, self._length
        self._span = self.end - self.start or 1

    def share(self, iteration: Any, time: Any) -> Any:
        """How far along the axis, from 0 to 1."""
        return ((time if self.clock else iteration) - self.start) / self._span

    def words(self, iteration: int, time: str | float | None, exact: bool = False) -> str:
        """Over a fortnight or more, the day is enough, unless it must be `exact`."""
        time = time_of(time, self.clock)
        if not (self.clock and math.isfinite(time)):
            return f"sample {iteration:,}"
        if self.clock == "number":
            return f"time {time:.12g}"
        when, hour = moment(time), self._hour(time, self._span < 60 * self._length / 2)
        if self.clock not in DATED:
            return hour
        day = f"{when.day} {_month(when)} {when.year}"
        if self.clock == "date" or (self._span >= 14 * _DAY and not exact):
            return day
        return f"{day}, {hour}" + " UTC" * (self.clock == "utc")

    def _hour(self, time: float, with_seconds: bool) -> str:
        words = on_the_clock(time % _DAY if self.clock in DATED else time).partition(".")[0]
        return words if with_seconds else words[:-3]

    def duration(self, samples: float) -> str:
        seconds = samples * self._span / max(1, self._length - 1)
        if self.clock in (None, "number"):
            return f"{samples:,.0f} samples"
        for size, name in ((_DAY, "days"), (3600, "hours"), (60, "minutes")):
            if seconds >= 2 * size:
                return f"{seconds / size:,.0f} {name}"
        return f"{seconds:.3g} seconds"

    def ticks(self) -> list[tuple[float, str]]:
        """A few round times: each one's share of the axis, and its label."""
        marks = self._numbers() if self.clock in (None, "number") else self._times()
        return [(self.share(at, at), words) for at, words in marks if self.start <= at <= self.end]

    def _multiples(self, step: float) -> list[float]:
        first, last = math.ceil(self.start / step), math.floor(self.end / step)
        return [count * step for count in range(first, last + 1)]

    def _numbers(self) -> Iterator[tuple[float, str]]:
        rough = max(self._span / _MOST_TICKS, 0 if self.clock else 1)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= rough)
        return ((at, f"{at:,.12g}") for at in self._multiples(step))

    def _times(self) -> Iterator[tuple[float, str]]:
        rough = max(self._span / _MOST_TICKS, _DAY * (self.clock == "date"))
        beyond = () if self.clock in DATED else (math.ceil(rough / _DAY),)  # it has no months
        for step in (*_STEPS, *(days * _DAY for days in (*_STEPS_IN_DAYS, *beyond))):
            if step >= rough:
                for at in self._multiples(step):
                    when = moment(at)
                    if at % _DAY == 0 and self.clock in DATED:
                        yield at, f"{when.day} {_month(when)[:3]}"
                    else:
                        yield at, self._hour(at, step < 60)
                return
        step = next((n for n in _STEPS_IN_MONTHS if n * 30.5 * _DAY >= rough), _STEPS_IN_MONTHS[-1])
        first, last = (12 * at.year + at.month - 1 for at in map(moment, (self.start, self.end)))
        for months in range(first + -first % step, last + 1, step):
            when = datetime(months // 12, months % 12 + 1, 1)
            words = str(when.year) if when.month == 1 else _month(when)[:3]
            yield (when - moment(0)).total_seconds(), words
