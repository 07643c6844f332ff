"""A time that is spread over several columns, put together as one text."""

from calendar import isleap
from collections.abc import Sequence

import numpy as np

from dm_mpi.formats.tables.dates import MONTHS, full_year
from dm_mpi.formats.tables.numerals import is_missing
from dm_mpi.formats.tables.rows import column_key
from dm_mpi.formats.tables.table import Labels

_HEADINGS = {
    "year": "year yyyy yy yr",
    "month": "month mon mo mm",
    "day": "day dd dy",
    "day of year": "doy jday yday julian dayofyear julianday",
    "hour": "hour hh hr",
    "hhmm": "hhmm hrmn",
    "minute": "minute min mi mn",
    "second": "second sec ss",
}
_PART_OF = {word: part for part, words in _HEADINGS.items() for word in words.split()}
_IN_ORDER = ("year", "month", "day", "hour", "minute", "second")


def parts_named(names: Sequence[str]) -> list[str | None]:
    """The part of a time that each heading names. After the month, mm is the minute."""
    parts: list[str | None] = []
    for name in names:
        part = _PART_OF.get(column_key(name).replace(" ", "").lstrip("#"))
        parts.append("minute" if part == "month" and {"month", "hour"} & set(parts) else part)
    return parts


def as_one_column(names: Sequence[str], columns: Sequence[Labels]) -> Labels:
    """Columns count as their headings say, and otherwise from the largest part down."""
    if len(columns) == 1:
        return columns[0]
    codes = first = np.zeros(len(columns[0].codes), np.int64)
    for texts, more in columns:
        _, first, codes = np.unique(
            codes * len(texts) + more, return_index=True, return_inverse=True
        )
    cells = zip(*(Labels(texts, more[first]).cells() for texts, more in columns), strict=True)
    parts = parts_named(names)
    return Labels([_joined(row, parts) for row in cells], codes.astype(np.int32))


def _joined(cells: Sequence[str], parts: Sequence[str | None]) -> str:
    """What cannot be put together is returned as it is, for a message to show."""
    if any(map(is_missing, cells)):
        return ""
    date = clock = ""
    numbers: dict[str, str] = {}
    for cell, part in zip(cells, parts, strict=True):
        cell = str(MONTHS.get(cell.lower(), cell)).removesuffix(".0")
        if cell.isdecimal() and len(cell) != 8:
            rest = (p for p in _IN_ORDER[3 * bool(date) :] if p not in numbers and p not in parts)
            numbers[part or next(rest, "")] = cell
        elif ":" in cell[:3]:
            clock = cell
        elif not date:
            date = cell.partition(" 00:00:00")[0]
        else:
            return " ".join(cells)
    if "year" in numbers and not date:
        date = _date(numbers)
    if len(numbers.get("hour", "")) > 2 or "hhmm" in numbers:
        digits = (numbers.pop("hhmm", "") or numbers["hour"]).zfill(4)
        numbers |= {"hour": digits[:-2], "minute": digits[-2:]}
    if "hour" in numbers and not clock:
        clock = ":".join(numbers.pop(part, "0").zfill(2) for part in _IN_ORDER[3:])
    return " ".join(cells) + " ?" if numbers else f"{date} {clock}".strip()


def _date(numbers: dict[str, str]) -> str:
    """Takes the parts that it uses out of `numbers`."""
    year = numbers.pop("year")
    if len(year) <= 2:
        year = str(full_year(year))
    if (
        len(year) == 4
        and year.isascii()
        and 0 < int(numbers.get("day of year", 0)) <= 365 + isleap(int(year))
    ):
        return str(np.datetime64(year, "D") + int(numbers.pop("day of year")) - 1)
    return "-".join([year, *(numbers.pop(part, "1").zfill(2) for part in ("month", "day"))])
