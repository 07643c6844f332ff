"""Samples from named pipes, one for each agent, read in step and in constant memory."""

import codecs
import math
import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.columns import Columns, Finder
from dm_mpi.formats.readings.patterns import agent_path, file_mode, no_file
from dm_mpi.formats.streams.pipes import Pipes
from dm_mpi.formats.tables.header import HEAD_LINES, Header, by_names, find_header, splittings
from dm_mpi.formats.tables.numerals import Notation, in_one_notation, is_number
from dm_mpi.formats.tables.rows import has_content
from dm_mpi.formats.tables.splitter import Splitter
from dm_mpi.formats.tables.units import MOST_UNIT_ROWS, is_unit_row
from dm_mpi.formats.text import Dialect, long_line, shown, to_utf8, wide_encoding

_STOP_CHECK_S = 0.05
_LINE_END = re.compile(r"\r\n|\r|\n")


@dataclass(frozen=True)
class Sample:
    values: NDArray[np.float64]
    """(n, 1 + M), NaN for an agent without a sample."""
    ended: bool
    """All of these pipes are closed and used up, so this sample holds nothing."""
    silent: list[str]
    """The agents whose pipes gave no row within the timeout."""


class LiveFeed:
    """`stop` is asked while waiting, and ends the wait if it answers True."""

    def __init__(
        self,
        pattern: str | Path,
        columns: Columns,
        names: Sequence[str],
        dialect: Dialect,
        timeout: float,
        stop: Callable[[], bool],
    ) -> None:
        if columns.where or columns.every:
            raise InputError("--where and --every need recorded data. Pipes give one row a sample.")
        columns.check()
        if columns.time is not None:
            raise InputError(
                "--time-column cannot align named pipes, which advance in step, a row each. "
                "Leave it out, and write NA for a sample that is missing."
            )
        self.notes: list[str] = []
        """Grows during the run, by at most one note for each agent."""
        self._names, self._columns, self._timeout, self._stop = names, columns, timeout, stop
        paths = {}
        for agent, name in enumerate(names):
            if file_mode(path := agent_path(pattern, name)) is None:
                self.notes.append(no_file(name, path))
            else:
                paths[agent] = path
        self._pipes = Pipes(list(paths.values()))
        self._open = {
            agent: (pipe, _Parser(pipe.path, columns, dialect, self.notes))
            for agent, pipe in zip(paths, self._pipes.all, strict=True)
        }

    def next(self) -> Sample:
        """A row from every pipe that is still open, waiting for them at most the timeout."""
        values = np.full((len(self._names), self._columns.width), np.nan)
        deadline = time.monotonic() + self._timeout
        waiting, silent = list(self._open), []
        while waiting:
            left = deadline - time.monotonic()
            waiting = [agent for agent in waiting if not self._advance(agent, values, left > 0)]
            if not waiting or self._stop():
                break
            if left <= 0:
                for agent in waiting:
                    self._open[agent][1].check_header()
                silent = [self._names[agent] for agent in waiting]
                break
            self._pipes.wait([self._open[agent][0] for agent in waiting], min(left, _STOP_CHECK_S))
        self._pipes.steps += 1
        return Sample(values, not self._open, silent)

    def close(self) -> None:
        self._open.clear()
        self._pipes.close()

    def _advance(self, agent: int, values: NDArray[np.float64], patient: bool) -> bool:
        """Take the agent's next row if it has come. False if it is still to be waited for."""
        pipe, parser = self._open[agent]
        row = parser.next_row()
        # One chunk at a time, so that endless comments cannot keep the deadline from passing.
        chunk = self._pipes.take(pipe, patient) if row is None and not parser.closed else None
        if chunk is not None:
            parser.feed(chunk)
            row = parser.next_row()
        if row is not None:
            values[agent] = row
        elif parser.closed:
            del self._open[agent]
        return row is not None or parser.closed


class _Lines:
    """Whole lines of text from bytes that come in any pieces."""

    def __init__(self, path: Path, dialect: Dialect) -> None:
        self._path, self._dialect = path, dialect
        self._start = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._wide: str | None = None
        self._pieces: list[str] = []
        self._size = self._count = 0
        self._after_return = False

    def feed(self, chunk: bytes) -> list[str]:
        """The lines that `chunk` ends. An empty chunk is the end of the text."""
        final = not chunk
        if self._decoder is None:
            chunk = self._start = self._start + chunk
            if len(chunk) < 4 and not final:
                return []
            if chunk.startswith(b"\x1f\x8b"):
                raise InputError(f"{self._path} is gzipped. In a live run, give it unpacked.")
            self._wide, self._start = wide_encoding(chunk), b""
            # Latin-1 keeps the bytes as they are until a line is whole.
            self._decoder = codecs.getincrementaldecoder(self._wide or "latin-1")()
        try:
            text = self._decoder.decode(chunk, final)
        except UnicodeError:
            raise InputError(
                f"{self._path}, after line {self._count}: this is not {self._wide} text. "
                "Write UTF-8."
            ) from None
        if text:
            skip, self._after_return = self._after_return and text[0] == "\n", text[-1] == "\r"
            text = text[skip:]
        *ended, rest = _LINE_END.split(text)
        if final and (rest or self._size):
            ended, rest = [*ended, rest], ""
        if ended:
            ended[0] = "".join([*self._pieces, ended[0]])
            self._pieces, self._size = [], 0
        self._pieces.append(rest)
        self._size += len(rest)
        if self._size > limits.MAX_LINE_BYTES:
            raise long_line(self._path, self._count + len(ended) + 1)
        return [self._decoded(line) for line in ended]

    def _decoded(self, line: str) -> str:
        self._count += 1
        if self._wide or (line.isascii() and line.isprintable()):
            return line
        return to_utf8(line.encode("latin-1"), self._path, self._dialect, self._count).decode()


class _Parser:
    """One pipe's samples."""

    def __init__(self, path: Path, columns: Columns, dialect: Dialect, notes: list[str]) -> None:
        self.closed = False
        self._path, self._columns, self._dialect, self._notes = path, columns, dialect, notes
        self._text = _Lines(path, dialect)
        self._lines: deque[str] = deque()
        self._line = 0
        self._head: list[str] = []
        self._table: tuple[Header, Splitter] | None = None
        self._wanted: list[int] = []
        self._notation = Notation.given(columns.dialect(dialect))
        self._codes, self._may_be_units = set(columns.codes), MOST_UNIT_ROWS
        self._met_infinity = False

    def feed(self, chunk: bytes) -> None:
        self.closed = not chunk
        lines = self._text.feed(chunk)
        if self._table is not None:
            self._lines.extend(lines)
        elif lines or self.closed:
            self._head += lines
            full = (
                len(self._head) >= HEAD_LINES or sum(map(len, self._head)) > limits.MAX_LINE_BYTES
            )
            if full or not self.closed:
                self._find_header(more=not full)
            else:
                self.check_header()

    def check_header(self) -> None:
        """No more lines are coming for now, so those at hand, if any, must hold the header."""
        if self._table is None and any(map(str.strip, self._head)):
            self._find_header(more=False)

    def next_row(self) -> list[float] | None:
        if self._table is None:
            return None
        header, splitter = self._table
        while self._lines:
            self._line += 1
            cells = splitter.feed(self._lines.popleft(), self._line)
            if cells is not None and header.is_row(cells, splitter.line):
                if self._may_be_units and is_unit_row(cells, self._wanted, self._notation):
                    self._may_be_units -= 1
                    self._notes.append(f"{self._path}, line {splitter.line}: taken for units.")
                    continue
                self._may_be_units = 0
                return self._sample(header, cells, splitter.line)
        if self.closed:
            splitter.finish()
        return None

    def _find_header(self, more: bool) -> None:
        head, naming = self._head[:HEAD_LINES], self._columns.naming(with_agent=False)
        if more and by_names(head, self._path, naming)[0] < 1 and not _ends_in_data(head):
            return
        header = find_header(head, self._path, naming)
        where = f"{self._path}, line {header.line}"
        self._wanted = Finder(header.names, where).numbers(self._columns)
        header = header.for_samples(self._wanted)
        self._table = header, Splitter(self._path, header.separator, len(header.names))
        self._lines.extend(self._head[header.last_line :])
        self._line, self._head = header.last_line, []

    def _sample(self, header: Header, cells: list[str], line: int) -> list[float]:
        source, texts = f"{self._path}, line", [cells[column] for column in self._wanted]

        def read(notation: Notation) -> NDArray[np.float64]:
            self._notation = notation
            return notation.read_all(
                texts, lambda at: (f"{source} {line}", shown(header.names[self._wanted[at]]))
            )

        found = in_one_notation(read, lambda: ((t, line) for t in texts), self._notation, source)
        row: list[float] = found.tolist()
        if all(map(math.isfinite, row)) and self._codes.isdisjoint(row):
            return [*row, 1.0] if self._columns.intercept else row
        if any(map(math.isinf, row)) and not self._met_infinity:
            self._met_infinity = True
            self._notes.append(
                "Treated samples with an infinite value as missing; the first is at "
                f"{self._path}, line {line}."
            )
        return [math.nan] * self._columns.width


def _ends_in_data(lines: Sequence[str]) -> bool:
    """Whether the latest lines are data, so that no header is still to come."""
    content = list(filter(has_content, lines))
    return len(content) > 3 and all(
        any(sum(map(is_number, cells)) * 2 > len(cells) for _, cells in splittings(line))
        for line in content[-3:]
    )
