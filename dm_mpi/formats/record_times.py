"""Times as a run's files give them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

CLOCKS = ("date", "local", "utc", "time of day", "number")
"""How to write a time. The first three are seconds since 1970, and the fourth since midnight."""
DATED = CLOCKS[:3]


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=min(max(seconds, -6.2e10), 2.53e11))


def written(time: float, clock: str | None) -> str | float | None:
    """ISO 8601 for a date or a time of day, and a plain number as it is."""
    if clock is None or not math.isfinite(time):
        return None
    if clock == "number":
        return int(time) if time == round(time) else float(time)
    text = moment(time).isoformat()
    return {"date": text[:10], "time of day": text[11:], "utc": text + "Z"}.get(clock, text)


def time_of(text: str | float | None, clock: str | None) -> float:
    """The inverse of `written`. NaN for what is no time."""
    try:
        if isinstance(text, str):
            day = "1970-01-01T" if clock == "time of day" else ""
            return (
                datetime.fromisoformat(day + text.removesuffix("Z")) - moment(0)
            ).total_seconds()
    except (ValueError, TypeError):
        return math.nan
    return math.nan if text is None else float(text)


def all_written(times: Iterable[float], clock: str | None) -> list[Any]:
    return [written(time, clock) for time in times]
