"""Dates and times of day in their usual spellings, as seconds since 1970.

General date parsers guess at each cell on its own, so one column can come out half day-first and
half month-first. Here a cell gives all of its readings, and the whole column settles which holds.
"""

import datetime
import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dm_mpi.world.samples import TimeKind

ORDERS = ("dmy", "mdy", "ymd")
Seconds = tuple[float, ...]
"""A value for each of ORDERS, NaN where that order gives no date."""


_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:cut]: n for n, name in enumerate(_NAMES.split(), 1) for cut in (3, 4, 9)}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_LONGEST = 80

_ZONE = r"(?P<zone>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?"
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[t_]|,?\s+(?:at\s+)?)(?P<hour>\d\d?)"
    r"(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d+))?)?|(?=\s*[ap]\.?m))"
    rf"\s*(?:(?P<half>[ap])\.?m\.?)?\s*{_ZONE}$",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)t(\d\d)(\d\d)?(\d\d)?(?![\d:])", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b")
_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^-/.,\s\d]+)", re.ASCII)
_ISO = re.compile(r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)(Z|[+-]\d\d:?\d\d)?")
_AS_ZEROS = str.maketrans("123456789", "000000000")


def read_date(text: str) -> tuple[TimeKind, Seconds] | None:
    """The readings of one cell, or None if it has none. 20140131 alone is a plain number."""
    if len(text) > _LONGEST or text.isdigit():
        return None
    text = " ".join(text.lower().split())
    if compact := _COMPACT.match(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) + text[compact.end() :]
    kind, microseconds = TimeKind.LOCAL, 0
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
        if (since_midnight := _since_midnight(clock)) is None:
            return None
        microseconds = since_midnight
        if not text:
            return TimeKind.TIME_OF_DAY, (microseconds / 1e6,) * len(ORDERS)
        if clock["zone"] or clock["sign"]:
            kind = TimeKind.ZONED
    days = _days(text)
    if all(day is None for day in days):
        return None
    return kind, tuple(
        math.nan if day is None else (day * 86_400_000_000 + microseconds) / 1e6 for day in days
    )


def read_iso_dates(texts: Sequence[str]) -> tuple[TimeKind, NDArray[np.float64]] | None:
    """What `read_date` gives, many times faster, if all of `texts` have one ISO 8601 shape."""
    first, reading = _ISO.fullmatch(texts[0]), read_date(texts[0])
    if first is None or reading is None:
        return None
    joined = "\n".join(texts) + "\n"
    if joined.translate(_AS_ZEROS) != (texts[0].translate(_AS_ZEROS) + "\n") * len(texts):
        return None
    ending = (first[2] or "") + "\n"
    stamps = joined.split(ending)[:-1]
    if len(stamps) != len(texts) or min(stamps).startswith("0000"):
        return None
    try:
        local = np.array(stamps, dtype="datetime64[us]").view(np.int64)
    except ValueError:
        return None
    offset = 60 * round((int(local[0]) / 1e6 - reading[1][0]) / 60)
    return reading[0], (local - offset * 1_000_000) / 1e6


def full_year(digits: str) -> int:
    """Two-digit years run from 1969 to 2068, as in POSIX."""
    return int(digits) if len(digits) > 2 else 1969 + (int(digits) - 69) % 100


def _since_midnight(clock: re.Match[str]) -> int | None:
    """Microseconds after the date's midnight, in UTC if there is an offset."""
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    if (hour, minute, second) > (24, 0, 0) or int(clock["hours"] or 0) > 18:
        return None
    offset = 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)
    minute += offset if clock["sign"] == "-" else -offset
    fraction = int((clock["fraction"] or "")[:6].ljust(6, "0"))
    return (3600 * hour + 60 * minute + second) * 1_000_000 + fraction


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[int | None, ...]:
    """Days since 1970 under each of ORDERS."""
    parts = [number or word for number, word in _PART.findall(_WEEKDAY.sub("", text))]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    words = [part for part in parts if part not in numbers]
    only = None
    if len(words) == 1 and words[0] in MONTHS:
        month = str(MONTHS[words[0]])
        if len(numbers) == 2:
            day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
            only = _day(year, month, day)
        elif len(numbers) == 1 and len(numbers[0]) == 4:
            only = _day(numbers[0], month, "1")
    elif not words and len(numbers) == 3:
        a, b, c = numbers
        if len(a) != 4:
            return _day(c, b, a), _day(c, a, b), _day(a, b, c)
        only = _day(a, b, c)
    elif re.fullmatch(r"\d{4}[-/]\d\d?", text, re.ASCII):
        only = _day(numbers[0], numbers[1], "1")
    elif re.fullmatch(r"\d{8}", text, re.ASCII):
        only = _day(text[:4], text[4:6], text[6:])
    return (only,) * len(ORDERS)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        return datetime.date(full_year(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
