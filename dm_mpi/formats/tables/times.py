"""A column of times, read in batches and settled as a whole."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.dates import ORDERS, read_date, read_iso_dates
from dm_mpi.formats.tables.numerals import Notation, is_missing, is_number
from dm_mpi.formats.text import Dialect, shown
from dm_mpi.world.samples import TimeKind

Place = Callable[[int], str]
"""Names a row in a message: its file and line."""
_SECONDS = {"": 1, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def duration(text: str, flag: str) -> float:
    """The seconds in 90s, 10min, 1h or 7d. A bare number is returned as it is."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:e[+-]?\d\d?)?)\s*([a-z]*)", text.lower(), re.ASCII)
    if not found or found[2] not in _SECONDS or not float(found[1]):
        raise InputError(f"{flag} {shown(text)} is no duration. Write, say, 90s, 10min, 1h or 7d.")
    return float(found[1]) * _SECONDS[found[2]]


class TimeColumn:
    def __init__(self, name: str, dialect: Dialect, notation: Notation) -> None:
        self.kind: TimeKind | None = None
        self._name, self._notation, self._given = shown(name), notation, dialect.date_order
        self._first = ""
        self._orders = [ORDERS.index(self._given)] if self._given else list(range(len(ORDERS)))
        self._evidence = f"--date-order {self._given}"
        self._doubt: dict[tuple[int, int], str] = {}
        """The first cell that each pair of orders reads differently."""
        self._batches: list[NDArray[np.float64]] = []

    def add(self, texts: Sequence[str], codes: NDArray[np.integer], place: Place) -> None:
        """Take a batch of rows, whose cells are `texts[codes]`."""

        def cell(index: int) -> str:
            return f"{place(int(np.argmax(codes == index)))}: {shown(texts[index])}"

        if uniform := read_iso_dates(texts) or self._plain_numbers(texts):
            self._expect(uniform[0], cell, 0)
            self._batches.append(uniform[1][codes, None])
            return
        seconds = np.array([self._read(text, cell, index) for index, text in enumerate(texts)])
        if (seconds == seconds[:, :1])[~np.isnan(seconds).all(axis=1)].all():
            seconds = seconds[:, :1]
        self._batches.append(seconds[codes])

    def settle(self) -> NDArray[np.float64]:
        """Every row's time, NaN where it is missing."""
        order, *others = self._orders
        for other in others:
            if cell := self._doubt.get((order, other)):
                raise InputError(
                    f"{cell} is ambiguous, and no other date settles it. Give --date-order dmy "
                    "if the day comes first or mdy if the month does, or write dates as 2014-01-31."
                )
        columns = [batch[:, min(order, batch.shape[1] - 1)] for batch in self._batches]
        self._batches = []
        return np.concatenate([np.empty(0), *columns])

    def _plain_numbers(self, texts: Sequence[str]) -> tuple[TimeKind, NDArray[np.float64]] | None:
        joined = "".join(texts)
        if "_" in joined or (self._notation.decimal != "." and "." in joined):
            return None
        try:
            numbers = np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            return None
        return (TimeKind.NUMBER, numbers) if np.isfinite(numbers).all() else None

    def _read(self, text: str, cell: Callable[[int], str], index: int) -> tuple[float, ...]:
        if is_missing(text):
            return (math.nan,) * len(ORDERS)
        if (date := read_date(text)) is None:
            number = self._notation.read(text)
            if number is None and is_number(text):
                where = cell(index).removesuffix(f": {shown(text)}")
                raise self._notation.refusal(text, where, self._name)
            if number is None or not math.isfinite(number):
                raise InputError(
                    f"{cell(index)} in column {self._name} is not a time. Write a plain number, "
                    "or a date such as 2014-01-31, 2014-01-31 18:30 or 2014-01-31T18:30+01:00."
                )
            date = TimeKind.NUMBER, (number,) * len(ORDERS)
        kind, seconds = date
        self._expect(kind, cell, index)
        if not seconds[0] == seconds[1] == seconds[2]:
            self._narrow(seconds, cell, index)
        return seconds

    def _expect(self, kind: TimeKind, cell: Callable[[int], str], index: int) -> None:
        if self.kind is None:
            self.kind, self._first = kind, cell(index)
        elif kind is not self.kind:
            raise InputError(
                f"{cell(index)} is {kind.value}, but {self._first} is {self.kind.value}. "
                "Write all times one way."
            )

    def _narrow(self, seconds: tuple[float, ...], cell: Callable[[int], str], index: int) -> None:
        """Keep the orders under which this cell is a date, and note where they disagree."""
        orders = [order for order in self._orders if not math.isnan(seconds[order])]
        if not orders:
            raise InputError(
                f"{cell(index)} has its day and month in another order than {self._evidence}. "
                "Write all dates one way, and check --date-order."
            )
        if orders != self._orders:
            self._orders, self._evidence = orders, cell(index)
        for at, order in enumerate(orders):
            for other in orders[at + 1 :]:
                if seconds[order] != seconds[other] and (order, other) not in self._doubt:
                    self._doubt[order, other] = cell(index)
