"""Names and numbers as the verdict and the page print them."""

import math
import unicodedata

_NAME_LENGTH, _LABEL_LENGTH = 40, 60
_JOINERS = "\u200c\u200d"  # Invisible, but part of the spelling in Persian and Indic scripts.


def printable(text: str) -> str:
    """`text` with control characters, which could drive a terminal, spelled out as escapes."""
    if text.isprintable():
        return text
    return "".join(ascii(letter)[1:-1] if _is_control(letter) else letter for letter in text)


def _is_control(letter: str) -> bool:
    return unicodedata.category(letter) in ("Cc", "Cf", "Cs", "Zl", "Zp") and letter not in _JOINERS


def shortened(text: str, length: int = _NAME_LENGTH) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def label(name: str, length: int = _LABEL_LENGTH) -> str:
    """A user's name as it is drawn: on one line, and of bounded length."""
    return shortened(printable(name[: length + 1]), length)


def digits_needed(value: float, resolution: float | None, least: int = 4) -> int:
    """`least` digits, or as many more as tell `value` from another a resolution away."""
    if not (value and resolution and math.isfinite(value) and math.isfinite(resolution)):
        return least
    return min(max(least, math.ceil(math.log10(abs(value)) - math.log10(resolution)) + 1), 15)
