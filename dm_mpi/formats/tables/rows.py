"""From lines of text to rows of cells, and the names of columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.numerals import is_missing
from dm_mpi.formats.text import shown

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
"""In order of preference: commas and spaces also occur inside cells."""
COMMENT_MARKS = ("#", "%", "//", "```")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ ,;\t]*', re.IGNORECASE)
_QUOTED = r'"([^"]*(?:""[^"]*)*)"'


class Splitter:
    """Splits the lines of one table as they come. A quoted cell may span lines."""

    def __init__(
        self, path: Path, separator: str, width: int | None = None, verbatim: bool = False
    ) -> None:
        self.path, self.separator, self.width, self._verbatim = path, separator, width, verbatim
        self.line = self.last_line = 0
        """The lines on which the latest row began and ended."""
        self._trim = str if verbatim else str.strip
        mark = re.escape(separator)
        if separator == SPACES:
            self._cell = re.compile(rf'\s*(?:{_QUOTED}|([^\s"]\S*))(?:(\s+)(?=\S)|\s*\Z)')
        else:
            pad = rf"[^\S{mark}]*"
            self._cell = re.compile(
                rf'(?:{pad}{_QUOTED}{pad}|(?!{pad}")([^{mark}]*))(?:({mark})|\Z)'
            )
        self._open_cell = re.compile(r'\s*"[^"]*(?:""[^"]*)*\Z')
        self._cells: list[str] = []
        self._held: list[str] = []
        self._size = 0

    def feed(self, text: str, line: int) -> list[str] | None:
        """The row that this line ends. None for blank lines, comments and unfinished rows."""
        self.last_line = line
        if self._held:
            return self._continued(text)
        self.line = line
        start = text.lstrip()
        if not start or (start.startswith(COMMENT_MARKS) and self._is_comment(start)):
            return None
        if '"' in text:
            self._cells, self._size = [], len(text)
            return self._quoted(text)
        if self.separator == SPACES:
            return text.split()
        return list(map(self._trim, text.split(self.separator)))

    def finish(self) -> None:
        if self._held:
            raise self._bad_quote()

    def rows(self, lines: Iterable[str], first: int) -> Iterator[tuple[list[str], int]]:
        """Each row of `lines` with its line number, counting from `first`."""
        for line, text in enumerate(lines, first):
            if (cells := self.feed(text, line)) is not None:
                yield cells, self.line
        self.finish()

    def _is_comment(self, text: str) -> bool:
        """A row may begin with #N/A, or with a name such as #7 if it has all of its cells."""
        cells = text.split(None if self.separator == SPACES else self.separator)
        if is_missing(cells[0]):
            return False
        if self._verbatim:
            return len(cells) < (self.width or 0) and '"' not in text
        is_name = self.separator != SPACES and text[1:2].isalnum()
        return not (is_name and len(cells) == self.width and len(cells) > 1)

    def _continued(self, text: str) -> list[str] | None:
        self._held.append(text)
        self._size += len(text) + 1
        if self._size > limits.MAX_LINE_BYTES:
            raise self._bad_quote()
        if '"' not in text.replace('""', ""):
            return None
        text, self._held = "\n".join(self._held), []
        return self._quoted(text)

    def _quoted(self, text: str) -> list[str] | None:
        at = 0
        while match := self._cell.match(text, at):
            quoted, bare, more = match.groups()
            self._cells.append(self._trim(bare if quoted is None else quoted.replace('""', '"')))
            if more is None:
                return self._cells
            at = match.end()
        if not self._open_cell.match(text, at):
            raise self._bad_quote()
        self._held = [text[at:]]
        return None

    def _bad_quote(self) -> InputError:
        return InputError(
            f"{self.path}, line {self.line}: a quote opens a cell and does not close at its end. "
            'Close it, and write a quote inside a quoted cell twice ("").'
        )


def split_line(text: str, separator: str) -> list[str]:
    """The cells of a line on its own; none if it is not a whole row."""
    try:
        return Splitter(Path(), separator).feed(text, 1) or []
    except InputError:
        return []


def has_content(line: str) -> bool:
    """Whether a line is neither blank nor starts as a comment does."""
    start = line.lstrip()
    return bool(start) and not start.startswith(COMMENT_MARKS)


def declared_separator(line: str) -> str | None:
    """The separator in a line such as sep=; which Excel takes from the top of a file."""
    match = _SEPARATOR_LINE.fullmatch(line)
    return match[1] if match and match[1] != '"' else None


def used_width(cells: Sequence[str]) -> int:
    """How many cells there are, without the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def wrong_width(path: Path, line: int, found: int, width: int, model_line: int) -> InputError:
    cure = (
        "Keep the separator of a value that is missing, or write NA for it."
        if found < width
        else "Put quotes around a cell that holds the separator, such as a decimal comma."
    )
    cells = "1 cell" if found == 1 else f"{found} cells"
    return InputError(f"{path}, line {line}: {cells}, where line {model_line} has {width}. {cure}")


def folded(name: str) -> str:
    """A name without its letter case, stray spaces and invisible marks."""
    name = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(name.replace("’", "'").casefold().split())


def column_key(name: str) -> str:
    """The same for Regional Wind and regional_wind."""
    return folded(name.replace("_", " "))


def column_finder(header: Sequence[str], where: str) -> Callable[[str], int | None]:
    """Finds a column by name. An exact match hides looser ones, so t and T can both be used."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for index, cell in enumerate(header):
        if cell:
            exact.setdefault(cell, []).append(index)
            loose.setdefault(column_key(cell), []).append(index)

    def find(name: str) -> int | None:
        found = exact.get(name.strip()) or loose.get(column_key(name), [])
        if len(found) > 1:
            raise InputError(
                f"{where}: columns {found[0] + 1} and {found[1] + 1} are both called "
                f"{shown(name)}. Rename one."
            )
        return found[0] if found else None

    return find


def is_underline(text: str) -> bool:
    """Whether a line is only dashes, as below a header."""
    return ("-" in text or "=" in text) and not text.strip("-=+:" + "".join(SEPARATORS))
