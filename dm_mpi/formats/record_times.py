"""Times as a run's files give them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

CLOCKS = ("date", "local", "utc", "time of day", "number")
"""How to write a time. The first three are seconds since 1970, and the fourth since midnight.

A time that has elapsed is written as a time of day, with as many hours as it has.
"""
DATED = CLOCKS[:3]


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=min(max(seconds, -6.2e10), 2.53e11))


def on_the_clock(seconds: float) -> str:
    """hh:mm:ss and any fraction. The hours go on past 24."""
    when = moment(abs(seconds))
    hours = (when - moment(0)) // timedelta(hours=1)
    return f"{'-' * int(seconds < 0)}{hours:02d}{when.isoformat()[13:]}"


def written(time: float, clock: str | None) -> str | float | None:
    """ISO 8601 for a date or a time of day, and a plain number as it is."""
    if clock is None or not math.isfinite(time):
        return None
    if clock == "number":
        return int(time) if time == round(time) else float(time)
    if clock == "time of day":
        return on_the_clock(time)
    text = moment(time).isoformat()
    return {"date": text[:10], "utc": text + "Z"}.get(clock, text)


def time_of(text: str | float | None, clock: str | None) -> float:
    """The inverse of `written`. NaN for what is no time."""
    try:
        if isinstance(text, str) and clock == "time of day":
            hours, minutes, seconds = map(float, text.split(":"))
            return math.copysign(3600 * abs(hours) + 60 * minutes + seconds, hours)
        if isinstance(text, str):
            return (datetime.fromisoformat(text.removesuffix("Z")) - moment(0)).total_seconds()
    except (ValueError, TypeError):
        return math.nan
    return math.nan if text is None else float(text)


def all_written(times: Iterable[float], clock: str | None) -> list[Any]:
    return [written(time, clock) for time in times]
