"""All of a table's cells as text, before it is known whether they list edges or are a matrix."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.table import Labels, Table, TableReader


@dataclass(frozen=True)
class CellGrid:
    path: str
    table: Table
    """Labels alone, the first row's too."""
    is_square: bool
    """Whether every row was written with all of its cells, even the empty ones."""

    @classmethod
    def read(cls, reader: TableReader) -> Self:
        columns, is_square = range(len(reader.names)), True
        if isinstance(reader, TextReader):
            try:
                table = reader.read_with_first_row((), columns)
            except InputError:
                table, is_square = reader.read_ragged(), False
        else:
            table = _with_first_row(reader.read((), columns), reader.names)
        labels = list(dropwhile(lambda column: not any(column.texts), table.labels))
        path = reader.where.rpartition(", line ")[0] or reader.where
        return cls(path, replace(table, labels=labels), is_square)

    def take(self, rows: slice | NDArray[Any]) -> Self:
        return replace(self, table=self.table.take(rows))

    @cached_property
    def widths(self) -> NDArray[np.int64]:
        """Each row's cells, without the empty ones at its end."""
        widths = np.zeros(len(self.table), np.int64)
        for count, column in enumerate(self.table.labels, 1):
            widths[~column.holds([""]) if "" in column.texts else slice(None)] = count
        return widths

    def rows(self, start: int, stop: int | None, whole: bool = False) -> list[list[str]]:
        """Unless `whole`, without the empty cells at their ends."""
        cells = zip(*(c.cells() for c in self.table.take(slice(start, stop)).labels), strict=True)
        widths = self.widths[start:stop].tolist()
        return [list(row if whole else row[:n]) for row, n in zip(cells, widths, strict=True)]


def _with_first_row(table: Table, header: list[str]) -> Table:
    columns = zip(header, table.labels, strict=True)
    labels = [Labels.of([heading, *column.cells()]) for heading, column in columns]
    lines = np.concatenate([[table.lines.min(initial=2) - 1], table.lines])
    return Table(table.source, lines, np.empty((len(lines), 0)), labels)
