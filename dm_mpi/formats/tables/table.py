"""The one type that every table is read into, and what a format must offer to be read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats, Ints
from dm_mpi.world.samples import TimeKind

SAMPLE_ROWS = 60
INDEX = "index"
"""The name of a data frame's index that has none."""


class Labels(NamedTuple):
    """A column of text: row i holds texts[codes[i]]."""

    texts: list[str]
    codes: Ints

    @staticmethod
    def of(cells: Iterable[str]) -> Labels:
        known = numbering()
        codes = coded(cells, known)
        return Labels(list(known), codes)

    def cells(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def distinct(self) -> set[str]:
        """The texts that some row holds."""
        return {self.texts[code] for code in np.flatnonzero(np.bincount(self.codes)).tolist()}

    def in_order_of_rows(self) -> Labels:
        """With the texts in the order of their first rows, and none that no row holds."""
        count = len(self.codes)
        first = np.full(len(self.texts), count)
        for start in range(0, count, 2**16):
            codes = self.codes[start : start + 2**16]
            if (first[codes] == count).any():
                np.minimum.at(first, codes, np.arange(start, start + len(codes)))
                if first.max() < count:
                    break
        order = np.argsort(first)
        texts = [self.texts[at] for at in order[: np.count_nonzero(first < count)].tolist()]
        if (np.diff(order) > 0).all():
            return Labels(texts, self.codes)
        return Labels(texts, np.argsort(order).astype(np.int32)[self.codes])

    def tidied(self) -> Labels:
        """`in_order_of_rows`, with each text once."""
        texts, codes = self.in_order_of_rows()
        merged = Labels.of(texts)
        return Labels(
            merged.texts, codes if len(merged.texts) == len(texts) else merged.codes[codes]
        )

    def holds(self, texts: Iterable[str]) -> NDArray[np.bool_]:
        """Which rows hold one of `texts`."""
        return np.fromiter(map(set(texts).__contains__, self.texts), bool)[self.codes]


def numbering() -> dict[str, int]:
    """Gives each new text the next number."""
    return defaultdict(count().__next__)


def coded(cells: Iterable[str], known: dict[str, int]) -> Ints:
    return np.fromiter(map(known.__getitem__, cells), np.int32)


@dataclass(frozen=True, eq=False)
class Table:
    """The chosen columns of R rows."""

    source: str
    """What goes before a row's line in a message."""
    lines: NDArray[Any]
    numbers: Floats
    """(R, columns), NaN where a value is missing."""
    labels: list[Labels]
    times: Floats | None = None
    time_kind: TimeKind | None = None
    units: dict[int, str] = field(default_factory=dict)
    """The cells of a row of units, by their column's place in the header."""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"

    def take(self, rows: slice | NDArray[Any]) -> Table:
        return replace(
            self,
            lines=self.lines[rows],
            numbers=self.numbers[rows],
            labels=[Labels(texts, codes[rows]) for texts, codes in self.labels],
            times=None if self.times is None else self.times[rows],
        )


class TableReader(Protocol):
    """A table whose header is known, and whose rows are yet to be read."""

    names: list[str]
    where: str
    """The header's place, for messages."""
    notes: list[str]

    def sample(self) -> list[list[str]]:
        """Some cells of each column, as text."""

    def read(
        self, numbers: Sequence[int] = (), labels: Sequence[int] = (), time: Sequence[int] = ()
    ) -> Table:
        """The columns at these places in `names`. Those of `time` make one time together."""
