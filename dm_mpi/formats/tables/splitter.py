"""From lines of text to rows of cells. Compiled: it sees each character of an untidy file."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cython

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.numerals import is_missing
from dm_mpi.formats.tables.rows import COMMENT_MARKS, SPACES

_BATCH_CELLS, _BATCH_ROWS = 2**14, 32
"""Few enough to stay in the cache, and enough to pay for the work on each column."""
_ENDED = cython.declare(cython.int, -1)
_STRAY_QUOTE = cython.declare(cython.int, -2)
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
        open_at = _split(text, ord(self.separator), self._verbatim, self._cells)
        if open_at == _ENDED:
            return self._cells
        if open_at == _STRAY_QUOTE:
            raise self._bad_quote()
        self.held = [text[open_at:]]
        return None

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
        self, lines: Iterable[str], first: int, fitted: Callable[[list[str], int], list[str]]
    ) -> Iterator[tuple[list[str], list[int]]]:
        """Rows' cells end to end, and their lines. Lists of rows would keep the collector busy.

        `fitted` gives a doubtful row its width, or no cells to skip it, or refuses it.
        """
        cells: list[str] = []
        starts: list[int] = []
        width: cython.Py_ssize_t = self.width or 0
        separator: cython.int = ord(self.separator)
        verbatim: cython.bint = self._verbatim
        text: str
        size: cython.Py_ssize_t
        most: cython.Py_ssize_t = max(_BATCH_CELLS, _BATCH_ROWS * width)
        try:
            for line, text in enumerate(lines, first):
                # Most lines are a whole row that begins with a name or a number.
                size = len(cells)
                if (
                    not self.held
                    and _split(text, separator, verbatim, cells) == _ENDED
                    and len(cells) == size + width
                    and _starts_plainly(cells[size])
                ):
                    starts.append(line)
                else:
                    del cells[size:]
                    if (row := self.feed(text, line)) is not None and (
                        row := fitted(row, self.line)
                    ):
                        cells.extend(row)
                        starts.append(self.line)
                if len(cells) >= most:
                    yield cells, starts
                    cells, starts = [], []
        except InputError:
            if starts:  # an earlier fault among these comes first
                yield cells, starts
            raise
        if starts:
            yield cells, starts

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


def picked(cells: list[str], width: int, columns: list[int]) -> list[str]:
    """Of rows' `cells`, end to end, those in `columns`."""
    start: cython.Py_ssize_t
    column: cython.Py_ssize_t
    found = []
    for start in range(0, len(cells), width):
        for column in columns:
            found.append(cells[start + column])
    return found


@cython.cfunc
def _starts_plainly(cell: str) -> cython.bint:
    """Whether a row with this first cell is neither empty nor a comment."""
    return len(cell) > 0 and (cell[0].isalnum() or cell[0] == "-")


@cython.cfunc
def _split(
    text: str, separator: cython.int, verbatim: cython.bint, cells: list[str]
) -> cython.Py_ssize_t:
    """Append the cells of `text`. If its last is still open, return where that starts."""
    spaced: cython.bint = separator == ord(" ")
    end: cython.Py_ssize_t = len(text)
    start: cython.Py_ssize_t = 0
    while True:
        at: cython.Py_ssize_t = _after_spaces(text, start, separator)
        if at < end and text[at] == '"':
            stop: cython.Py_ssize_t = _closing_quote(text, at + 1)
            if stop == end:
                return start
            cell = text[at + 1 : stop].replace('""', '"')
            cells.append(cell if verbatim else cell.strip())
            at = _after_spaces(text, stop + 1, separator)
            if at < end and (at == stop + 1 if spaced else ord(text[at]) != separator):
                return _STRAY_QUOTE
        elif spaced:
            start = at
            while at < end and not text[at].isspace():
                at += 1
            cells.append(text[start:at])
            at = _after_spaces(text, at, separator)
        else:
            start = start if verbatim else at
            while at < end and ord(text[at]) != separator:
                at += 1
            stop = at
            while stop > start and not verbatim and text[stop - 1].isspace():
                stop -= 1
            cells.append(text[start:stop])
        if at == end:
            return _ENDED
        start = at if spaced else at + 1


@cython.cfunc
@cython.inline
def _after_spaces(text: str, at: cython.Py_ssize_t, separator: cython.int) -> cython.Py_ssize_t:
    """A tab that separates cells is no space."""
    while at < len(text) and text[at].isspace():
        if ord(text[at]) == separator and separator != ord(" "):
            break
        at += 1
    return at


@cython.cfunc
def _closing_quote(text: str, at: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Or the end of `text`. Two quotes together stand for one."""
    while at < len(text):
        if text[at] == '"':
            if at + 1 == len(text) or text[at + 1] != '"':
                break
            at += 1
        at += 1
    return at
