"""Formats whose columns have types of their own, and are fetched one at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats
from dm_mpi.formats.tables.numerals import Notation, in_one_notation
from dm_mpi.formats.tables.table import SAMPLE_ROWS, Labels, Table, TableReader
from dm_mpi.formats.tables.time_parts import as_one_column
from dm_mpi.formats.tables.times import TimeColumn
from dm_mpi.formats.text import Dialect, shown
from dm_mpi.world.samples import TimeKind

Typed = tuple[NDArray[Any], TimeKind]
"""Numbers, NaN where missing; or NumPy's dates or durations, with what kind of time they are."""


class TypedReader(ABC):
    """A column that holds text is read by the rules for a text file's cells."""

    def __init__(self, names: list[str], where: str, source: str, dialect: Dialect) -> None:
        self.names, self.where, self._source, self._dialect = names, where, source, dialect
        self.notes: list[str] = []

    @abstractmethod
    def load(self, columns: Sequence[int]) -> NDArray[Any]:
        """Get these columns ready, and return the number by which messages call each row."""

    @abstractmethod
    def typed(self, column: int) -> Typed | None:
        """None for a column of text."""

    @abstractmethod
    def text(self, column: int, rows: slice = slice(None)) -> Labels:
        """Any column as text, empty where a value is missing."""

    def sample(self) -> list[list[str]]:
        return [self.text(at, slice(SAMPLE_ROWS)).cells() for at in range(len(self.names))]

    def read(
        self, numbers: Sequence[int] = (), labels: Sequence[int] = (), time: Sequence[int] = ()
    ) -> Table:
        lines = self.load([*numbers, *labels, *time])
        values = np.empty((len(lines), len(numbers)), order="F")
        for at, column in enumerate(numbers):
            values[:, at] = self._numbers(column, lines)
        times, kind = self._times(time, lines) if time and len(lines) else (None, None)
        return Table(self._source, lines, values, [self.text(at) for at in labels], times, kind)

    def _numbers(self, column: int, lines: NDArray[Any]) -> NDArray[Any]:
        if (found := self.typed(column)) and found[1] is TimeKind.NUMBER:
            return found[0]
        texts, codes = self.text(column)
        first, name = lines[np.unique(codes, return_index=True)[1]], shown(self.names[column])
        return in_one_notation(
            lambda notation: notation.read_all(
                texts, lambda k: (f"{self._source} {first[k]}", name)
            ),
            lambda: zip(texts, first.tolist(), strict=True),
            Notation.given(self._dialect),
            self._source,
        )[codes]

    def _times(self, time: Sequence[int], lines: NDArray[Any]) -> tuple[Floats, TimeKind | None]:
        if len(time) == 1 and (found := self.typed(time[0])):
            return _seconds(*found)
        names = [self.names[at] for at in time]
        column = TimeColumn(",".join(names), self._dialect, Notation.given(self._dialect))
        cells = as_one_column(names, [self.text(at) for at in time])
        column.add(*cells, lambda row: f"{self._source} {lines[row]}")
        return column.settle(), column.kind


class SomeRows(TypedReader):
    """Reads the `rows` of `reader` that are picked. `table` holds its `columns` as labels."""

    def __init__(
        self,
        reader: TableReader,
        table: Table,
        columns: Sequence[int],
        rows: NDArray[np.bool_],
        dialect: Dialect,
    ) -> None:
        super().__init__(reader.names, table.source, table.source, dialect)
        self._reader, self._rows, table = reader, rows, table.take(rows)
        self._lines, self._labels = table.lines, dict(zip(columns, table.labels, strict=True))

    def load(self, columns: Sequence[int]) -> NDArray[Any]:
        return self._lines

    def typed(self, column: int) -> Typed | None:
        found = self._reader.typed(column) if isinstance(self._reader, TypedReader) else None
        return None if found is None else (found[0][self._rows], found[1])

    def text(self, column: int, rows: slice = slice(None)) -> Labels:
        texts, codes = self._labels[column]
        return Labels(texts, codes[rows]).tidied()


def _seconds(values: NDArray[Any], kind: TimeKind) -> tuple[Floats, TimeKind]:
    if values.dtype.kind in "Mm":
        seconds = values.view(values.dtype.str.replace("M", "m")) / np.timedelta64(1, "s")
    else:
        seconds = np.where(np.isfinite(values), values, np.nan).astype(np.float64, copy=False)
    is_fine = values.dtype.str.endswith("[ns]") or (
        values.dtype.kind in "iu" and values.max() > 2**53
    )
    if is_fine:
        # A float cannot tell nanoseconds apart, but their order can be kept.
        distinct = np.unique(values)
        if len(np.unique(seconds)) < len(distinct):
            ranks = np.searchsorted(distinct, values)
            return np.where(np.isnan(seconds), np.nan, ranks), TimeKind.NUMBER
    return seconds, kind
