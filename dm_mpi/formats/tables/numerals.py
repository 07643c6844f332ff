"""Numbers as people write them. Each is rounded once, correctly, whatever its spelling.

1,234 is 1.234 if another number shows a decimal comma, and 1234 if another is like 1,234.5.
1.234 is 1234 only if another is like 1.234,5. What the numbers leave open, --decimal must settle.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError
from dm_mpi.formats.text import Dialect, shown

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "nat"}
    | {"-", "--", "---", "–", "—", ".", "?", "\\n", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
"""What stands for no value, in lower case."""
_NO_READING = ("unavailable", "unknown", "undefined", "offline", "invalid", "error", "no data")
NO_READING = frozenset(
    {
        case(word)
        for word in (*_NO_READING, "nodata", "n.d.")
        for case in (str, str.upper, str.title)
    }
    | {"No data", "NoData", "MM", "M", "*", "***", "/", "///", "////"}
)
"""No value among numbers, but elsewhere perhaps a name. In lower case, m and mm are units."""

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "∞": "inf"})
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<by>[ ',.])\d{3}(?:(?P=by)\d{3})*(?:(?!(?P=by))[.,]\d*)?"
)
_Read = TypeVar("_Read")


class UnreadNumber(InputError):
    """A number that is not in the notation tried. Another notation may read the file."""


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers."""

    decimal: str = "."
    grouped: bool = False
    """Whether the other of point and comma is known to set off thousands."""
    reason: str = ""
    """What settled this, for messages. Empty while it is only the default."""
    missing: frozenset[str] = NO_READING

    @staticmethod
    def given(dialect: Dialect) -> "Notation":
        missing = NO_READING | dialect.missing
        if dialect.decimal is None:
            return Notation(missing=missing)
        mark = "," if dialect.decimal == "comma" else "."
        return Notation(mark, True, f"--decimal {dialect.decimal}", missing)

    def read(self, text: str) -> float | None:
        """The value of a cell; NaN if it is missing; None if it is no number in this notation."""
        if text in self.missing:
            return math.nan
        if "_" in text:  # Python reads 1_2 as 12
            return None
        if self.decimal == ".":
            try:
                return float(text)
            except ValueError:
                pass
        text = text.strip()
        if text.lower() in MISSING:
            return math.nan
        if not text.isascii():
            # Not NFKC throughout, which would turn 10² into 102.
            text = "".join(
                sign if sign.isdigit() else unicodedata.normalize("NFKC", sign) for sign in text
            ).translate(_SIGNS)
        groups = _GROUPED.fullmatch(text)
        if groups and groups["by"] != self.decimal and (self.grouped or groups["by"] in " '"):
            text = text.replace(groups["by"], "")
        if self.decimal == "," and "." in text:
            return None
        try:
            return float(text.replace(self.decimal, "."))
        except ValueError:
            return None

    def read_all(self, cells: list[str], place: Callable[[int], tuple[str, str]]) -> Floats:
        """The values of `cells`. For a refusal, `place` names a cell's line and its column."""
        values = list(map(self.read, cells))
        if None in values:
            at = values.index(None)
            raise self.refusal(cells[at], *place(at))
        return np.array(values, np.float64)

    @property
    def thousands(self) -> str:
        """The usual marks that may set off thousands."""
        return " '’\xa0\u202f" + ".," * self.grouped

    def refusal(self, text: str, where: str, column: str) -> InputError:
        """Why `text` could not be read."""
        start = f"{where}: {shown(text)} in column {column}"
        if not is_number(text):
            return InputError(
                f"{start} is not a number. Correct it, leave it empty if the value is missing, "
                "or remove the line if it is not data. For readings, --missing takes such a word."
            )
        return UnreadNumber(
            f"{start} does not fit the decimal {'point' if self.decimal == '.' else 'comma'} of "
            f"{self.reason or 'the other numbers'}. Write all numbers one way; if the other mark "
            "sets off thousands, give --decimal point or --decimal comma."
        )


_POINT, _COMMA = Notation(".", True), Notation(",", True)


def is_number(text: str) -> bool:
    """Whether `text` is a number in some notation. Marks of missing values are not."""
    return any(
        (value := notation.read(text)) is not None and not math.isnan(value)
        for notation in (_POINT, _COMMA)
    )


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def typed_decimal(cells: Iterable[object], dialect: Dialect) -> str:
    """The mark with which to spell typed numbers, where some of the `cells` are text.

    All are then read in one notation, and where points set off thousands, 2.125 would be 2125.
    """
    if dialect.decimal is not None:
        return Notation.given(dialect).decimal
    grouped = (cell for cell in cells if isinstance(cell, str) and "." in cell and "," in cell)
    return "," if any(_COMMA.read(cell) is not None for cell in grouped) else "."


def in_one_notation(
    read: Callable[[Notation], _Read],
    cells: Callable[[], Iterable[tuple[str, int]]],
    notation: Notation,
    source: str,
) -> _Read:
    """`read` in `notation`; or, if that fails and is only the default, in what the cells show.

    `cells` gives each number's text and line. In a message, `source` goes before a line.
    """
    try:
        return read(notation)
    except UnreadNumber:
        if notation.reason:
            raise
    with suppress(UnreadNumber):
        return read(replace(_shown_by(cells(), source, first=True), missing=notation.missing))
    return read(replace(_shown_by(cells(), source, first=False), missing=notation.missing))


def _shown_by(cells: Iterable[tuple[str, int]], source: str, first: bool) -> Notation:
    """1,234 alone shows none. With `first`, a decimal mark ends the search for thousands too."""
    found: Notation | None = None
    doubt: tuple[str, int] | None = None
    for text, line in cells:
        if "," not in text and "." not in text:
            continue
        point, comma = _POINT.read(text), _COMMA.read(text)
        if point is not None and comma is not None:
            doubt = doubt or ((text, line) if "," in text else None)
        elif point is not None or comma is not None:
            mark, other = ".," if comma is None else ",."
            if found is None or (found.decimal == mark and other in text):
                found = Notation(mark, other in text, f"{shown(text)} at {source} {line}")
                if found.grouped or first:
                    break
    if found is None and doubt is not None:
        text, line = doubt
        raise InputError(
            f"{source} {line}: {shown(text)} is ambiguous. Give --decimal comma to read it "
            f"as {_COMMA.read(text):g}, or --decimal point to read it as {_POINT.read(text):g}."
        )
    return found or Notation()
