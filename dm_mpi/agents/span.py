"""A SPAN: a number of samples, or a duration where the samples have times."""

import re
from typing import NamedTuple

from dm_mpi.errors import InputError

_SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_DURATION = re.compile(rf"(\d+\.?\d*|\.\d+) ?({'|'.join(_SECONDS)})")

Span = int | str


def span(flag: str, value: object) -> Span:
    """`value` as a Scenario holds it."""
    text = str(value).strip()
    if re.fullmatch("[0-9]{1,9}", text) and int(text) > 0:
        return int(text)
    if (duration := _DURATION.fullmatch(text)) and float(duration[1]) > 0:
        return text
    raise InputError(
        f"{flag} must be a number of samples, or a duration such as 90s, 10min, 1h or 7d, "
        f"not {value!r:.60}."
    )


class Extent(NamedTuple):
    """What every agent is told of its samples before the first."""

    samples: int | None = None
    """The iterations that recorded data last; None for simulated or live ones."""
    seconds: float | None = None
    """The usual time from one iteration to the next, where there are times."""

    def samples_in(self, flag: str, length: Span, least: int) -> int:
        if isinstance(length, int):
            count = length
        elif self.seconds:
            duration = _DURATION.fullmatch(length)
            assert duration is not None
            count = round(min(float(duration[1]) * _SECONDS[duration[2]] / self.seconds, 1e9))
        else:
            raise InputError(
                f"{flag} {length} is a duration, but the samples have no dates or times. Give a "
                "number of samples, or --time-column."
            )
        if count < least:
            raise InputError(f"{flag} {length} is too short: {count}, of at least {least} samples.")
        return count
