"""Which columns hold the samples, and where a file's header puts them."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from dm_mpi.errors import InputError
from dm_mpi.formats.numerals import Notation, is_missing, is_number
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
from dm_mpi.formats.text import listed, shown

HEAD_LINES = 1000
"""The header is among a file's first lines."""


@dataclass(frozen=True)
class Columns:
    """The user's names for the columns. The intercept is the last coordinate."""

    target: str
    regressors: tuple[str, ...] = ()
    intercept: bool = False
    agent: str | None = None
    time: str | None = None

    @property
    def width(self) -> int:
        """The numbers in a sample: d and u."""
        return 1 + len(self.regressors) + self.intercept

    def wanted(self, with_agent: bool) -> list[tuple[str, str]]:
        """Each column's flag and name: the numbers, then the agent, then the time."""
        if not self.target.strip():
            raise InputError("Recorded data needs --target, the column that the agents model.")
        if self.width == 1:
            raise InputError("Recorded data needs --regressors, or --intercept for a level alone.")
        wanted = [("--target", self.target), *(("--regressors", name) for name in self.regressors)]
        if with_agent:
            wanted.append(("--agent-column", self.agent or "agent"))
        if self.time is not None:
            wanted.append(("--time-column", self.time))
        return wanted


@dataclass(frozen=True)
class Places:
    """The indices of the wanted columns."""

    numbers: tuple[int, ...]
    agent: int | None
    time: int | None

    @property
    def all(self) -> list[int]:
        return [*self.numbers, *(at for at in (self.agent, self.time) if at is not None)]


def locate(names: Sequence[str], columns: Columns, with_agent: bool, where: str) -> Places:
    """Find `columns` among a header's `names`, or say which one is absent."""
    find, found = column_finder(names, where), []
    for flag, name in columns.wanted(with_agent):
        if (index := find(name)) is None:
            present = [cell for cell in names if cell]
            cause = f"there is no column {shown(name)} for {flag}."
            if flag == "--agent-column" and columns.agent is None:
                cause = "give --agent-column, the column that says whose sample a row is."
            elif close := get_close_matches(name, [cell[:100] for cell in present[:1000]], 1):
                cause += f" Did you mean {shown(close[0])}?"
            raise InputError(f"{where}: {cause} The columns are {listed(present, 30)}.")
        found.append(index)
    time = found.pop() if columns.time is not None else None
    agent = found.pop() if with_agent else None
    return Places(tuple(found), agent, time)


@dataclass(frozen=True)
class Header:
    path: Path
    line: int
    last_line: int
    """The rows follow this line: the header, or the dashes below it."""
    separator: str
    names: list[str]
    """Without the empty ones at the end."""
    places: Places

    @property
    def has_only_numbers(self) -> bool:
        """In such a file a missing sample looks like an empty row, and must keep its place."""
        return len(self.names) == len(set(self.places.numbers))

    def splitter(self) -> Splitter:
        return Splitter(self.path, self.separator, len(self.names))

    def is_row(self, cells: list[str], line: int) -> bool:
        """Whether `cells` are a sample, perhaps a missing one, and not an empty row."""
        width = len(self.names)
        if not any(cells):
            return self.has_only_numbers and len(cells) >= width
        if len(cells) < width or any(cells[width:]):
            found = len(cells) if len(cells) < width else used_width(cells)
            raise wrong_width(self.path, line, found, width, self.line)
        return True

    def number(self, cells: list[str], column: int, line: int, notation: Notation) -> float:
        if (value := notation.read(cells[column])) is None:
            where = f"{self.path}, line {line}"
            raise notation.refusal(cells[column], where, shown(self.names[column]))
        return value


def find_header(
    lines: Sequence[str], path: Path, columns: Columns, with_agent: bool, more: bool = False
) -> Header | None:
    """The line that names the columns, below any title.

    A title may name them too, so a line counts once a row that fits follows it. If `more` lines
    are to come and no line counts yet, the answer is None.
    """
    keys = {column_key(name) for _, name in columns.wanted(with_agent)}
    content = [at for at, line in enumerate(lines) if has_content(line)]
    best: _Candidate | None = None
    for index, separator, names in _candidates(lines, keys):
        matches = len(keys.intersection(map(column_key, names)))
        if not matches and best is not None and (best.matches or best.fits):
            continue
        # Among nothing but the numbers, dashes are a missing sample.
        underlined = len(names) > len(keys) or with_agent or columns.time is not None
        last = index + (underlined and is_underline("".join(lines[index + 1 : index + 2])))
        after = bisect_right(content, last)
        below = split_line(lines[content[after]], separator) if after < len(content) else []
        fits = used_width(below) <= len(names) <= len(below) and any(
            is_number(cell) or is_missing(cell) for cell in below[: len(names)]
        )
        size = len(names) if separator != SPACES else 1
        candidate = _Candidate(matches, fits, size, index + 1, last + 1, separator, names)
        if best is None or candidate[:3] > best[:3]:
            best = candidate
        if matches == len(keys) and fits:
            break
    else:
        if more and not _has_rows([lines[at] for at in content[-4:]]):
            return None
    if best is None:
        raise InputError(f"{path} is empty: it has no header. Check that it was saved whole.")
    places = locate(best.names, columns, with_agent, f"{path}, line {best.line}")
    return Header(path, best.line, best.last_line, best.separator, best.names, places)


class _Candidate(NamedTuple):
    """A line split one way. The first three fields rank it."""

    matches: int
    fits: bool
    size: int
    line: int
    last_line: int
    separator: str
    names: list[str]


def _candidates(
    lines: Sequence[str], keys: Collection[str] = ()
) -> Iterator[tuple[int, str, list[str]]]:
    declared = declared_separator(lines[0]) if lines else None
    for index in range(1 if declared else 0, len(lines)):
        # numpy.savetxt and many loggers write the header as a comment.
        line = lines[index].lstrip(" ")
        text = line.lstrip("#%")
        present = [mark for mark in SEPARATORS if mark in text]
        # Tabs last too: a name alone is one column, whose cells may hold a comma or a space.
        for separator in [declared] if declared else dict.fromkeys([*present, "\t"]):
            cells = split_line(text, separator)
            if any(cells):
                if column_key(whole := line.removesuffix(text) + cells[0]) in keys:
                    cells[0] = whole
                yield index, separator, cells[: used_width(cells)]


def _has_rows(lines: Sequence[str]) -> bool:
    """Whether the latest lines are data, so that no header is still to come."""
    return len(lines) > 3 and all(
        any(sum(map(is_number, cells)) * 2 > len(cells) for _, _, cells in _candidates([line]))
        for line in lines[-3:]
    )
