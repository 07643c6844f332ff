"""TOML settings, as editors on any system save them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.text import check_line_lengths, read_utf8, shown

_MAX_BYTES = 256 * 2**20
# Strings and comments match whole, so that the brackets and dots inside them do not count.
_TOKEN = re.compile(
    r'''"""(?:[^"\\]+|\\.?|"(?!""))*(?:"{3,5}|\Z)|"(?:[^"\\\n]+|\\.?)*"?'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*|[][{}.,=\n]""",
    re.DOTALL,
)
_HINTS = (
    ("\xa0", "Replace the no-break space with a plain one."),
    ("^```", "Remove the code fence."),
    (r"[“”‘’]", 'Use straight quotes (").'),
    (r'"[^"]*\\', "Write a path with backslashes in single quotes, or use / in it."),
    (r"=\s*-?\d+,\d+", "Write numbers with a decimal point."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*-?\.\d", "Write a digit before the decimal point."),
    (r"=\s*[^\s\d\"'[{+-]", "Put text in quotes."),
    ("", 'Each setting is one line, given once, such as mu = 0.01 or rule = "majority".'),
)


def read_toml(path: Path) -> dict[str, Any]:
    data = read_utf8(path, None)
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is over {_MAX_BYTES // 2**20} MiB. Is it the settings file?")
    check_line_lengths(data, path)
    text = data.decode()
    _check_nesting(text, path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise _explained(error, text, path) from None


def _check_nesting(text: str, path: Path) -> None:
    """Before parsing: tomllib recurses on brackets, and is quadratic in a key's dots."""
    depth = dots = 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        depth += (token in "[{") - (token in "]}")
        dots = 0 if token in ",=\n" else dots + (token == ".")
        if max(depth, dots) > limits.MAX_NESTING:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(
                f"{path}, line {line}: nested deeper than the limit of {limits.MAX_NESTING}. "
                "Settings are plain lines, such as mu = 0.01."
            )


def _explained(error: ValueError, text: str, path: Path) -> InputError:
    lines = text.rstrip("\n").split("\n")
    cause, _, place = str(error).rpartition(" (at ")
    if not isinstance(error, tomllib.TOMLDecodeError):
        cause = "A number has too many digits"
        line = lines.index(max(lines, key=len)) + 1
    elif number := re.match(r"line (\d+)", place):
        line = min(int(number[1]), len(lines))
    else:
        line = len(lines)
    found = lines[line - 1].strip()
    hint = next(hint for pattern, hint in _HINTS if re.search(pattern, found[:500]))
    return InputError(f"{path}, line {line}: {shown(found)} is not TOML. {cause[:200]}. {hint}")
