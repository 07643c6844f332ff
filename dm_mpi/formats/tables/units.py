"""Units: in rows under a header, or in brackets in a heading."""

import re
from collections.abc import Sequence

from dm_mpi.formats.tables.dates import read_date
from dm_mpi.formats.tables.numerals import Notation, is_number

MOST_UNIT_ROWS = 3
_BRACKETED = re.compile(r"(.+?)\s*(?:\(([^()]+)\)|\[([^\[\]]+)\])")
_FORMAT = re.compile(r"\d+[sdn]|:?-+:?")
"""The width and type of a column, as in the RDB files of river gauges; or an underline."""


def is_value(cell: str) -> bool:
    return is_number(cell) or (any(map(str.isdigit, cell)) and read_date(cell) is not None)


def is_unit_row(cells: Sequence[str], wanted: Sequence[int], notation: Notation) -> bool:
    """Whether a row has words in the `wanted` columns of values, and no value anywhere."""
    if all(notation.read(cells[at]) is not None for at in wanted if at < len(cells)):
        return False
    # Among many units, 1 is that of a pure number.
    return not any(
        is_value(cell) for cell in cells if cell != "1" or 5 * cells.count("1") > len(cells)
    )


def count_unit_rows(
    rows: Sequence[Sequence[str]], wanted: Sequence[int], notation: Notation
) -> int:
    """How many of a table's first `rows` hold units or formats."""
    count = 0
    while count < min(MOST_UNIT_ROWS, len(rows) - 1) and is_unit_row(rows[count], wanted, notation):
        count += 1
    # A name that comes again below shows a row of data with a fault.
    below = {cell for row in rows[count:] for cell in row if notation.read(cell) is None}
    return 0 if any(below.intersection(row) for row in rows[:count]) else count


def name_and_unit(heading: str, below: str = "") -> tuple[str, str]:
    """Of a column, from its heading and the cell of any unit row."""
    if found := _BRACKETED.fullmatch(heading):
        return found[1], found[2] or found[3]
    return heading, "" if _FORMAT.fullmatch(below) or below == "1" else below.strip("()[]")
