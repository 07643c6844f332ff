"""All of a table's cells as text, before it is known whether they list edges or are a matrix."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.table import Table


@dataclass(frozen=True)
class CellGrid:
    path: Path
    table: Table
    """Labels alone, the first row's too."""
    is_square: bool
    """Whether every row was written with all of its cells, even the empty ones."""

    @classmethod
    def read(cls, reader: TextReader) -> Self:
        try:
            table, is_square = reader.read_with_first_row((), range(len(reader.names))), True
        except InputError:
            table, is_square = reader.read_ragged(), False
        labels = list(dropwhile(lambda column: not any(column.texts), table.labels))
        return cls(reader.header.path, replace(table, labels=labels), is_square)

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
