"""An adjacency matrix as a table: with names above, beside, both or neither."""

import re

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.cells import from_text
from dm_mpi.formats.graphs.grid import CellGrid
from dm_mpi.formats.graphs.matrices import from_entries
from dm_mpi.formats.graphs.simplify import Loaded
from dm_mpi.formats.tables.numerals import is_missing, is_number
from dm_mpi.formats.tables.table import Table
from dm_mpi.formats.text import shown
from dm_mpi.world.graph import Numbered

WIDEST_EDGE_LIST = 4
"""Two ends, a weight and a time. A wider table of numbers without a header is a matrix."""
_TRUTH = {"true": 1.0, "false": 0.0}
_ZERO_OR_ONE = re.compile(r"([01])(?:[.,]0*)?(?:[eE][+-]?0+)?")


def read_adjacency(grid: CellGrid) -> Loaded | None:
    """The graph of a table that is a matrix. None if it may be a list of edges."""
    count, width = len(grid.table), len(grid.table.labels)
    # Empty cells at the ends of rows are zeros. Of a table too long for a matrix, the top will do.
    rows = grid.rows(0, 2 * width + 2, whole=grid.is_square and count <= 2 * width)
    first = rows[0]
    has_corner = width == len(first)
    above = first[1:] if has_corner else first
    beside = [row[0] for row in rows[1:]] if count <= width + 1 else []
    is_headed = len(above) > 1 and len(set(above)) == len(above)
    is_headed &= not first[0] or _holds_values(rows[1:2], 1)
    if (
        not first[0]
        and count == width
        and _is_binary(rows)
        and not (is_headed and rows[1][1:2] != [""])
    ):
        return _graph(grid, rows, 0, 0, [], [])  # the empty corner is a zero
    if is_headed and has_corner and is_number(first[0]):
        # The top row of a bare symmetric matrix also equals its left column.
        is_headed = count > WIDEST_EDGE_LIST and _is_binary([row[1:] for row in rows[1:]])
    if is_headed and sorted(above) == sorted(beside):
        return _graph(grid, rows, 1, 1, above, beside)
    is_framed = is_headed and count == width > 3 and not is_number(first[0])
    if not first[0] or (is_framed and _is_hollow(rows[1:], 1)):
        raise _unmatched(grid, above)
    if count == width + 1 and _names_columns(rows):
        return _graph(grid, rows, 1, 0, first, first)
    if count == width - 1 > 1 and _names_rows(rows):
        names = [row[0] for row in rows]
        return _graph(grid, rows, 0, 1, names, names)
    if count == width > 2 and is_number(first[-1]) and _is_binary(rows[1:]):
        return _graph(grid, rows, 0, 0, [], [])
    if not _holds_values(rows[:2], 0):
        return None
    if count == width and not _is_small_list(rows):
        return _graph(grid, rows, 0, 0, [], [])
    distinct = [column.texts for column in grid.table.labels]
    if width > WIDEST_EDGE_LIST or (width > 2 and count > 1 and _is_binary(distinct)):
        raise InputError(
            f"{grid.path} has {count:,} rows of up to {width:,} numbers, and an adjacency matrix "
            "is square. Complete it; if it lists edges, name their ends with --ends A,B."
        )
    return None


def _value(cell: str) -> float | None:
    """As much of a cell as a simple graph needs: 0, 1, another number, NaN, or None for text.

    So it does not matter whether 1,234 has a decimal comma.
    """
    if plain := _ZERO_OR_ONE.fullmatch(cell or "0"):
        return float(plain[1])
    if is_missing(cell):
        return np.nan
    if not is_number(cell):
        return _TRUTH.get(cell.lower())
    try:
        return float(cell.replace(",", "."))
    except ValueError:  # thousands are set off
        return 1000.0


def _holds_values(rows: list[list[str]], left: int) -> bool:
    return all(_value(cell) is not None for row in rows for cell in row[left:])


def _is_binary(rows: list[list[str]]) -> bool:
    return all(_value(cell) in (0, 1) for row in rows for cell in row)


def _is_hollow(rows: list[list[str]], left: int) -> bool:
    """Whether these rows, from column `left` on, are values with nothing on the diagonal."""
    diagonal = ["".join(row[left + k : left + k + 1]) for k, row in enumerate(rows)]
    return _holds_values(rows, left) and all(is_missing(c) or _value(c) == 0 for c in diagonal)


def _is_small_list(rows: list[list[str]]) -> bool:
    """Whether a small square of numbers is rather a few edges, such as 0 1 over 1 2."""
    if max(map(len, rows)) > WIDEST_EDGE_LIST or _is_hollow(rows, 0):
        return False
    if len(rows) > 2 and _is_binary(rows):
        return False
    return all(len(row) > 1 and row[0].isdecimal() and row[1].isdecimal() for row in rows)


def _names_columns(rows: list[list[str]]) -> bool:
    names, *body = rows
    if len(set(names)) != len(body) or len(body) < 2 or not _holds_values(body, 0):
        return False
    if len(names) == 2:
        return body[0] == body[1][::-1] and _is_binary(body) and not any(map(is_number, names))
    is_wide = len(names) > WIDEST_EDGE_LIST and _is_count_or_text(names)
    return is_wide or _is_hollow(body, 0) or _is_binary(body)


def _is_count_or_text(names: list[str]) -> bool:
    counts = [[str(k + start) for k in range(len(names))] for start in (0, 1)]
    return names in counts or not (all(map(is_number, names)) or {"0", "1"} <= set(names))


def _names_rows(rows: list[list[str]]) -> bool:
    names = [row[0] for row in rows]
    return (
        len(set(names)) == len(names)
        and _holds_values(rows, 1)
        and _is_count_or_text(names)
        and (len(names) >= WIDEST_EDGE_LIST or not any(map(is_number, names)))
    )


def _unmatched(grid: CellGrid, above: list[str]) -> InputError:
    beside = grid.table.labels[0].cells()[1:]
    lone = sorted(set(above) ^ set(beside))
    fault = f"{shown(lone[0])} is not both a row and a column" if lone else "they do not match"
    return InputError(
        f"{grid.table.place(0)}: this looks like a matrix with names above and "
        f"beside, but {fault}. Give each agent one row and one column of numbers; "
        "if the file lists edges, name their ends with --ends A,B."
    )


def _graph(
    grid: CellGrid, cells: list[list[str]], top: int, left: int, above: list[str], beside: list[str]
) -> Loaded:
    """The matrix that starts in row `top` and column `left`. Without names, agents are numbered."""
    values = _values(grid.table.take(slice(top, None)), cells[top:], left)
    if "" in above:
        raise InputError(f"{grid.path}: a row of the matrix has no name. Give it one.")
    place = {name: index for index, name in enumerate(above)}
    rows, columns = np.nonzero(values)
    agents = np.array([place[name] for name in beside])[rows] if above else rows
    names = list(map(from_text, above)) or Numbered(len(values))
    ends = np.column_stack([agents, columns])
    return from_entries(grid.path, names, ends, values[rows, columns])


def _values(table: Table, rows: list[list[str]], left: int) -> NDArray[np.float64]:
    size = len(rows)
    values = np.zeros((size, size))
    known: dict[str, float | None] = {}
    for index, (row, line) in enumerate(zip(rows, table.lines, strict=True)):
        cells = row[left:]
        if len(cells) != size:
            raise InputError(
                f"{table.source} {line}: the matrix has {size} rows, so this row needs {size} "
                f"values, not {len(cells)}. Write 0 where there is no link."
            )
        known |= {cell: _value(cell) for cell in set(cells).difference(known)}
        found = [known[cell] for cell in cells]
        if None in found:
            raise InputError(
                f"{table.source} {line}: {shown(cells[found.index(None)])} is not a number. "
                "Write 1 for a link and 0 for none."
            )
        values[index] = found
    return values
