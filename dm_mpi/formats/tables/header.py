"""Where a table starts in a text, and what separates its cells."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Self

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.numerals import is_missing, is_number
from dm_mpi.formats.tables.rows import (
    SEPARATORS,
    SPACES,
    column_key,
    declared_separator,
    has_content,
    is_underline,
    used_width,
    wrong_width,
)
from dm_mpi.formats.tables.splitter import Splitter, split_line

HEAD_LINES = 1000
"""The header is among a file's first lines."""
_SAMPLE_LINES, _MAX_TITLE_ROWS = 200, 30

Naming = Callable[[Sequence[str]], float]
"""How much of what is looked for a row names, from 0 to 1."""


def naming_all(*names: str) -> Naming:
    keys = set(map(column_key, names))
    return lambda row: len(keys.intersection(map(column_key, row))) / len(keys)


@dataclass(frozen=True)
class Header:
    """A table's first row. In a table without headings, it is data."""

    path: Path
    line: int
    last_line: int
    """The other rows follow this line: the header's last, or the dashes below it."""
    separator: str
    names: list[str]
    keeps_empty_rows: bool = False

    def for_samples(self, numbers: Sequence[int]) -> Self:
        """Where rows are samples, a cell without a heading shows that a row has slipped.

        With no columns but the `numbers`, a row that is empty or dashes is a missing one.
        """
        header = replace(self, names=self.names[: used_width(self.names)])
        if len(set(numbers)) < len(header.names):
            return header
        last_line = self.line + sum(name.count("\n") for name in self.names)
        return replace(header, last_line=last_line, keeps_empty_rows=True)

    def is_row(self, cells: list[str], line: int) -> bool:
        """Whether `cells` are to be kept. A row of another length is refused."""
        width = len(self.names)
        if not any(cells):
            return self.keeps_empty_rows and len(cells) >= width
        if len(cells) < width or any(cells[width:]):
            found = len(cells) if len(cells) < width else used_width(cells)
            raise wrong_width(self.path, line, found, width, self.line)
        return True


def find_header(lines: Sequence[str], path: Path, naming: Naming | None = None) -> Header:
    """The line that names most of the columns looked for, or else the first below any title."""
    named, header = by_names(lines, path, naming) if naming else (0.0, None)
    if header and named == 1:
        # Tabs may only align the cells, as spaces do.
        if header.separator != "\t" or _separator(lines[header.line - 1 :]) != SPACES:
            return header
        named, header = 0, None
    declared = declared_separator(lines[0]) if lines else None
    splitter = Splitter(path, declared or _separator(lines))
    rows, starts, ends = [], [], []
    # The head may end inside a quote. If the fault is real, reading the rows meets it again.
    with suppress(InputError):
        for cells, line in splitter.rows(lines[bool(declared) :], 1 + bool(declared)):
            if any(cells):
                rows.append(cells)
                starts.append(line)
                ends.append(splitter.last_line)
                splitter.width = len(cells)
    shares = list(map(naming, rows)) if naming else []
    if header and named >= max(shares, default=0):
        return header
    if not rows:
        list(Splitter(path, splitter.separator).rows(lines, 1))
        raise InputError(f"{path} is empty: it has no rows. Check that it was saved whole.")
    top = shares.index(max(shares)) if any(shares) else _title_rows(rows[:_SAMPLE_LINES], starts)
    last = top + (top + 1 < len(rows) and is_underline("".join(rows[top + 1])))
    names = _names(rows[top], rows[top + 1 :])
    return Header(path, starts[top], ends[last], splitter.separator, names)


def by_names(lines: Sequence[str], path: Path, naming: Naming) -> tuple[float, Header | None]:
    """The line that names most, and how much. A title may name columns, so a row must follow."""
    best: tuple[float, Header | None] = 0, None
    declared = declared_separator(lines[0]) if lines else None
    for at in range(bool(declared), len(lines)):
        for separator, cells in splittings(lines[at], declared):
            if marks := re.match("[#%]+", lines[at].lstrip()):  # perhaps part of the first name
                cells = max(cells, [marks[0] + cells[0], *cells[1:]], key=naming)
            if (named := naming(cells)) <= best[0]:
                continue
            underlined = is_underline("".join(lines[at + 1 : at + 2]))
            following = islice(filter(has_content, lines[at + 1 :]), _MAX_TITLE_ROWS)
            below = [split_line(line, separator) for line in following]
            names = _names(cells, below)
            if any(_fits(row, len(names)) for row in below[: 1 + underlined]):
                best = named, Header(path, at + 1, at + 1 + underlined, separator, names)
                if named == 1:
                    return best
    return best


def splittings(line: str, declared: str | None = None) -> Iterator[tuple[str, list[str]]]:
    """Each separator that a header on this line may have, with its cells."""
    # numpy.savetxt and many loggers write the header as a comment.
    text = line.lstrip(" ").lstrip("#%")
    present = [mark for mark in SEPARATORS if mark in text]
    # Tabs last too: a name alone is one column, whose cells may hold a comma or a space.
    for separator in [declared] if declared else dict.fromkeys([*present, "\t"]):
        if any(cells := split_line(text, separator)):
            yield separator, cells


def _fits(row: list[str], width: int) -> bool:
    return used_width(row) <= width <= len(row) and any(
        is_number(cell) or is_missing(cell) for cell in row[:width]
    )


def _names(cells: list[str], below: list[list[str]]) -> list[str]:
    """Without the columns at the end that no row uses."""
    return cells if cells[-1] else cells[: max(map(used_width, [cells, *below]))]


def _separator(lines: Sequence[str]) -> str:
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


def _title_rows(rows: list[list[str]], lines: list[int]) -> int:
    """How many rows lie above the table. In doubt none, so that no data is dropped unseen."""
    width = Counter(map(used_width, reversed(rows))).most_common(1)[0][0]
    for top, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        above = rows[:top]
        if used_width(row) < width or not above:
            continue
        is_wider = len(above[-1]) == len(row) and used_width(above[-1]) > max(width, 2)
        is_first = all(used_width(title) < width for title in above[:-1])
        if is_wider and is_first and not any(map(is_number, above[-1])):
            return top - 1  # a header whose last columns are empty in most rows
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
