"""Numbers as people write them. Each is rounded once, correctly, whatever its spelling."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from dm_mpi.errors import InputError
from dm_mpi.formats.text import Dialect, shown

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "nat"}
    | {"-", "--", "---", "–", "—", ".", "?", "\\n", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
"""What stands for no value, in lower case."""

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "∞": "inf"})
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<by>[ ',.])\d{3}(?:(?P=by)\d{3})*(?:(?!(?P=by))[.,]\d*)?"
)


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

    @staticmethod
    def given(dialect: Dialect) -> "Notation":
        if dialect.decimal is None:
            return Notation()
        mark = "," if dialect.decimal == "comma" else "."
        return Notation(mark, True, f"--decimal {dialect.decimal}")

    def read(self, text: str) -> float | None:
        """The value of a cell; NaN if it is missing; None if it is no number in this notation."""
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

    def refusal(self, text: str, where: str, column: str) -> InputError:
        """Why `text` could not be read."""
        start = f"{where}: {shown(text)} in column {column}"
        if not is_number(text):
            return InputError(
                f"{start} is not a number. Correct it, leave it empty if the value is missing, "
                "or remove the line if it is not data."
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


def detect_notation(cells: Iterable[tuple[str, int]], source: str, first: bool = False) -> Notation:
    """The notation that these cells, each with its line, show. 1,234 alone shows none.

    In a message, `source` goes before the number of a line. With `first`, the search ends at the
    first decimal mark and does not go on to look for thousands.
    """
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
