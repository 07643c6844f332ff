"""What lines and rows look like, and the names of columns."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

from dm_mpi.errors import InputError
from dm_mpi.formats.text import shown

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
"""In order of preference: commas and spaces also occur inside cells."""
COMMENT_MARKS = ("#", "%", "//", "```")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ ,;\t]*', re.IGNORECASE)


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
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(name.replace("’", "'").casefold().split())


def column_key(name: str) -> str:
    """The same for Regional Wind and regional_wind."""
    return folded(name.replace("_", " "))


def words(heading: str) -> set[str]:
    """`stop` and `lat`, for stop_lat, stopLat or Stop (LAT)."""
    return set(re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))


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
