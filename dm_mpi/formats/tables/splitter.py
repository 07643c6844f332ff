"""From lines of text to rows of cells. Compiled: it sees each character of an untidy file."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cython
import numpy as np

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.cell_spans import Batch, cells_from
from dm_mpi.formats.tables.numerals import is_missing
from dm_mpi.formats.tables.rows import COMMENT_MARKS, SPACES

_BATCH_CELLS, _BATCH_ROWS = 2**17, 32
_STRAY_QUOTE = cython.declare(cython.int, -1)
_NOWHERE = Path()


class Splitter:
    """Splits the lines of one table as they come. A quoted cell may span lines.

    With `verbatim`, cells keep their spaces, and a whole row is never a comment.
    """

    def __init__(
        self, path: Path, separator: str, width: int | None = None, verbatim: bool = False
    ) -> None:
        self.path, self.separator, self.width, self._verbatim = path, separator, width, verbatim
        self.line = self.last_line = 0
        """The lines on which the latest row began and ended."""
        self.held: list[str] = []
        """The lines of a quoted cell that is still open."""
        self._cells: list[str] = []
        self._size = 0

    def feed(self, text: str, line: int) -> list[str] | None:
        """The row that this line ends. None for blank lines, comments and unfinished rows."""
        self.last_line = line
        if self.held:
            self.held.append(text)
            self._size += len(text) + 1
            if self._size > limits.MAX_LINE_BYTES:
                raise self._bad_quote()
            if '"' not in text.replace('""', ""):
                return None
            text, self.held = "\n".join(self.held), []
        else:
            self.line, start = line, text.lstrip()
            if not start or (start.startswith(COMMENT_MARKS) and self._is_comment(start)):
                return None
            self._cells, self._size = [], len(text)
        room = len(text) // 2 + 1 if self.separator == SPACES else text.count(self.separator) + 1
        spans = array("i", bytes(8 * room))
        address = spans.buffer_info()[0]
        ends = cython.cast(cython.p_int, cython.cast(cython.size_t, address))
        count: cython.Py_ssize_t = _split(
            text, 0, len(text), ord(self.separator), self._verbatim, ends, room
        )
        if count == _STRAY_QUOTE:
            raise self._bad_quote()
        if count < 0:
            count = -2 - count
            self.held = [text[spans[2 * count] :]]
        self._cells += cells_from(text, address, count)
        return None if self.held else self._cells

    def finish(self) -> None:
        if self.held:
            raise self._bad_quote()

    def rows(self, lines: Iterable[str], first: int) -> Iterator[tuple[list[str], int]]:
        """Each row of `lines` with its line number, counting from `first`."""
        for line, text in enumerate(lines, first):
            if (cells := self.feed(text, line)) is not None:
                yield cells, self.line
        self.finish()

    def batches(
        self, text: str, first: int, fitted: Callable[[list[str], int], list[str]]
    ) -> Iterator[Batch]:
        """The rows in `text`, whose lines count from `first`.

        `fitted` gives a doubtful row its width, or no cells to skip it, or refuses it.
        """
        at, fault = 0, None
        while at < len(text) and fault is None:
            batch, at, first, fault = self._batch(text, at, first, fitted)
            if len(batch.lines):  # an earlier fault among these comes first
                yield batch
        if fault is not None:
            raise fault

    def _batch(
        self,
        text: str,
        at: cython.Py_ssize_t,
        line: cython.Py_ssize_t,
        fitted: Callable[[list[str], int], list[str]],
    ) -> tuple[Batch, int, int, InputError | None]:
        """The rows from `at` on that fill a batch, where the rest starts, and any fault."""
        width: cython.Py_ssize_t = self.width or 1
        most: cython.Py_ssize_t = max(_BATCH_ROWS, _BATCH_CELLS // width)
        spans = np.empty((most, width, 2), np.int32)
        ends = cython.cast(cython.p_int, cython.cast(cython.size_t, spans.ctypes.data))
        separator: cython.int = ord(self.separator)
        verbatim: cython.bint = self._verbatim
        is_held: cython.bint = bool(self.held)
        lines: list[int] = []
        texts, size, fault = [text], len(text), None
        while at < len(text) and len(lines) < most:
            end: cython.Py_ssize_t = text.find("\n", at)
            end = len(text) if end < 0 else end
            row = ends + 2 * width * len(lines)
            # Most lines are a whole row that begins with a name or a number.
            if (
                not is_held
                and _split(text, at, end, separator, verbatim, row, width) == width
                and row[0] < row[1]
                and (text[row[0]].isalnum() or text[row[0]] == "-")
            ):
                lines.append(line)
            else:
                try:
                    cells = self.feed(text[at:end], line)
                    cells = fitted(cells, self.line) if cells is not None else []
                except InputError as error:
                    fault = error
                    break
                # The cells of any other row are put after the text.
                for column, cell in enumerate(cells):
                    row[2 * column], size = size, size + len(cell)
                    row[2 * column + 1] = size
                texts += cells
                lines += [self.line] * bool(cells)
                is_held = bool(self.held)
            at, line = end + 1, line + 1
        batch = Batch("".join(texts), spans[: len(lines)], np.fromiter(lines, np.int64))
        return batch, at, line, fault

    def _is_comment(self, text: str) -> bool:
        """A row may begin with #N/A, or with a name such as #7 if it has all of its cells."""
        cells = text.split(None if self.separator == SPACES else self.separator)
        if is_missing(cells[0]):
            return False
        if self._verbatim:
            return len(cells) < (self.width or 0) and '"' not in text
        is_name = self.separator != SPACES and text[1:2].isalnum()
        return not (is_name and len(cells) == self.width and len(cells) > 1)

    def _bad_quote(self) -> InputError:
        return InputError(
            f"{self.path}, line {self.line}: a quote opens a cell and does not close at its end. "
            'Close it, and write a quote inside a quoted cell twice ("").'
        )


def split_line(text: str, separator: str) -> list[str]:
    """The cells of a line on its own; none if it is not a whole row."""
    try:
        return Splitter(_NOWHERE, separator).feed(text, 1) or []
    except InputError:
        return []


@cython.cfunc
def _split(
    text: str,
    start: cython.Py_ssize_t,
    end: cython.Py_ssize_t,
    separator: cython.int,
    verbatim: cython.bint,
    spans: cython.p_int,
    room: cython.Py_ssize_t,
) -> cython.Py_ssize_t:
    """Count the cells from `start` to `end`, and write the `spans` that there is `room` for.

    If a quote is still open after n cells, the answer is -2 - n, and span n starts at that cell.
    """
    spaced: cython.bint = separator == ord(" ")
    count: cython.Py_ssize_t = 0
    while True:
        at: cython.Py_ssize_t = _after_spaces(text, start, end, separator)
        stop: cython.Py_ssize_t = at
        doubled: cython.bint = False
        if at < end and text[at] == '"':
            stop = at + 1
            while stop < end and (text[stop] != '"' or (stop + 1 < end and text[stop + 1] == '"')):
                if text[stop] == '"':
                    doubled, stop = True, stop + 1
                stop += 1
            if stop == end:
                if count < room:
                    spans[2 * count] = start
                return -2 - count
            start, at = at + 1, _after_spaces(text, stop + 1, end, separator)
            if at < end and (at == stop + 1 if spaced else ord(text[at]) != separator):
                return _STRAY_QUOTE
        elif spaced:
            while stop < end and not text[stop].isspace():
                stop += 1
            start, at = at, _after_spaces(text, stop, end, separator)
        else:
            while stop < end and ord(text[stop]) != separator:
                stop += 1
            at = stop
        while not verbatim and start < stop and text[start].isspace():
            start += 1
        while not verbatim and start < stop and text[stop - 1].isspace():
            stop -= 1
        if count < room:
            spans[2 * count] = start
            spans[2 * count + 1] = ~stop if doubled else stop
        count += 1
        if at == end:
            return count
        start = at if spaced else at + 1


@cython.cfunc
@cython.inline
def _after_spaces(
    text: str, at: cython.Py_ssize_t, end: cython.Py_ssize_t, separator: cython.int
) -> cython.Py_ssize_t:
    """A tab that separates cells is no space."""
    while at < end and text[at].isspace():
        if ord(text[at]) == separator and separator != ord(" "):
            break
        at += 1
    return at
