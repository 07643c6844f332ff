"""A table of text cells whose columns are not known beforehand, with or without a header."""

import io
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.numerals import Notation, detect_notation, is_missing, is_number
from dm_mpi.formats.rows import (
    SEPARATORS,
    SPACES,
    Splitter,
    column_finder,
    column_key,
    declared_separator,
    has_content,
    is_underline,
    split_line,
    used_width,
    wrong_width,
)
from dm_mpi.formats.text import Dialect, check_line_lengths, read_utf8, shown

__all__ = ["Table", "detect_separator", "is_number", "parse_table", "read_table"]

_SAMPLE_LINES, _SAMPLE_BYTES = 200, 2**20
_MAX_TITLE_ROWS = 30
_ROW_BYTES, _CELL_BYTES = 130, 60
"""What Python spends on a row's list and line number, and on a cell's string."""


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    rows: list[list[str]]
    """Cells without their quotes and stray spaces. The header, if any, is the first row."""
    lines: list[int]
    dialect: Dialect

    def column(self, *names: str) -> int | None:
        """The column under the first of `names` that the first row has, in any letter case."""
        find = column_finder(self.rows[0], f"{self.path}, line {self.lines[0]}")
        return next((found for name in names if (found := find(name)) is not None), None)

    def numbers(self, column: int, start: int = 1) -> NDArray[np.float64]:
        """A column's values from row `start` on, NaN where one is missing."""
        cells = [row[column] if column < len(row) else "" for row in self.rows[start:]]
        notation = Notation.given(self.dialect)
        values = [notation.read(cell) for cell in cells]
        if None in values and self.dialect.decimal is None:
            notation = self._notation(cells, start)
            values = [notation.read(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            named = start > 0 and column < len(self.rows[0])
            label = shown(self.rows[0][column]) if named else str(column + 1)
            where = f"{self.path}, line {self.lines[start + row]}"
            raise notation.refusal(cells[row], where, label)
        return np.array(values, dtype=np.float64)

    def _notation(self, cells: list[str], start: int) -> Notation:
        source = f"{self.path}, line"
        try:
            return detect_notation(zip(cells, self.lines[start:], strict=True), source)
        except InputError:
            # The other columns may settle what this one leaves open.
            rows = zip(self.rows[start:], self.lines[start:], strict=True)
            return detect_notation(((cell, line) for row, line in rows for cell in row), source)


def read_table(
    path: Path, dialect: Dialect, *, ragged: bool = False, headings: Collection[str] = ()
) -> Table:
    """Read a table of at least one row, without its title, comments and empty rows.

    Rows have one length, unless `ragged`. A row near the top with two of `headings` is the header.
    """
    return parse_table(read_utf8(path, dialect), path, dialect, ragged=ragged, headings=headings)


def parse_table(
    data: bytes,
    path: Path,
    dialect: Dialect,
    *,
    ragged: bool = False,
    headings: Collection[str] = (),
) -> Table:
    """`read_table` for what `read_utf8` gave, since a pipe can be read only once."""
    check_line_lengths(data, path)
    declared = declared_separator(io.BytesIO(data).readline().decode().rstrip("\n"))
    lines = (line.decode().rstrip("\n") for line in io.BytesIO(data))
    sample = data[: data.find(b"\n", _SAMPLE_BYTES) + 1 or None].decode().split("\n")
    separator = declared or detect_separator(sample)
    cell_count = data.count(separator.encode()) + (row_count := data.count(b"\n"))
    needed = 2 * len(data) + _ROW_BYTES * row_count + _CELL_BYTES * cell_count
    limits.require_memory(needed, f"Reading {path}", "Use a smaller table.")

    splitter = Splitter(path, separator)
    skipped = 1 if declared else 0
    rows, numbers = [], []
    for cells, line in splitter.rows(islice(lines, skipped, None), 1 + skipped):
        if any(cells):
            rows.append(cells)
            numbers.append(line)
            splitter.width = len(cells)
    if not rows:
        raise InputError(f"{path} is empty: it has no rows. Check that it was saved whole.")
    top = _title_rows(rows[:_SAMPLE_LINES], numbers, headings)
    del rows[:top], numbers[:top]
    if len(rows) > 1 and is_underline("".join(rows[1])):
        del rows[1], numbers[1]
    if ragged:
        for row in rows:
            del row[used_width(row) :]
    else:
        _square(rows, numbers, path)
    return Table(path, rows, numbers, dialect)


def detect_separator(lines: Iterable[str]) -> str:
    """The separator that gives the most of the first lines one number of cells."""
    sample = list(islice(filter(has_content, lines), _SAMPLE_LINES))

    def regular_lines(separator: str) -> int:
        widths = Counter(len(split_line(line, separator)) for line in sample)
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(SEPARATORS, key=regular_lines)
    if best == "," and regular_lines(SPACES) == regular_lines(","):
        # In `7 1,5 2,5` and in `1 2 {'a': 3, 'b': 4}` the commas are inside the cells.
        words = [line.partition("{")[0].split() for line in sample]
        if all(len(row) > 2 or "," not in "".join(row) for row in words) and all(
            is_number(word) and word[-1] != "," for row in words for word in row if "," in word
        ):
            return SPACES
    return best


def _title_rows(rows: list[list[str]], lines: list[int], headings: Collection[str]) -> int:
    """How many rows lie above the table. In doubt none, so that no data is dropped unseen."""
    keys = {column_key(heading) for heading in headings}
    for top, row in enumerate(rows[:_MAX_TITLE_ROWS] if keys else ()):
        if len(keys.intersection(map(column_key, row))) > 1:
            return top
    width = Counter(map(used_width, reversed(rows))).most_common(1)[0][0]
    for top, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        above = rows[:top]
        if used_width(row) < width or not above:
            continue
        below = rows[top + 1 : top + 2]
        is_header = not any(map(is_number, row)) and any(map(is_number, below[0] if below else ()))
        set_apart = lines[top] > lines[top - 1] + 1
        misfits = all(used_width(title) != width or _filled(title) == 1 for title in above)
        has_values = any(is_number(title[0]) or _is_record(title, width) for title in above)
        phrases = all(_is_phrase(title, width) for title in above)
        if is_header and not has_values and (misfits or set_apart):
            return top
        if misfits and not has_values and (phrases or set_apart):
            return top
    return 0


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _is_record(row: list[str], width: int) -> bool:
    return (
        len(row) == width > 2
        and all(is_number(cell) or is_missing(cell) for cell in row[1:])
        and (_filled(row) > 1)
    )


def _is_phrase(row: list[str], width: int) -> bool:
    """Words in one cell, or in more cells than the table has if spaces separate them."""
    if _filled(row) == 1:
        return " " in "".join(row)
    return used_width(row) > width and not any(map(is_number, row[:width]))


def _square(rows: list[list[str]], lines: list[int], path: Path) -> None:
    """Drop the empty columns at both sides, and refuse a row of another length."""
    width = max(used_width(rows[0]), min(len(rows[0]), max(map(used_width, rows))))
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            if len(row) < width or any(row[width:]):
                found = len(row) if len(row) < width else used_width(row)
                raise wrong_width(path, line, found, width, lines[0])
            del row[width:]
    margin = next(column for column in range(width) if any(row[column] for row in rows))
    if margin:
        for row in rows:
            del row[:margin]
