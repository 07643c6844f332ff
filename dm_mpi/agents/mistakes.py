"""What a method that a user wrote must not do, and how to point at it."""

from pathlib import Path
from typing import Any

import numpy as np

LARGEST = 1e140
"""An estimate of this size has diverged: its square could no longer be summed."""
UNBOUNDED = (
    "left NaN, or a number too large to compute with, in psi, phi or w. If the rule is unstable, "
    "lower --mu"
)


class BrokenContractError(Exception):
    """A user's method returned, but left something that the interface forbids."""


class DivergenceError(BrokenContractError):
    """It left an estimate that is no number, or is too large."""


def is_divergence(error: BaseException) -> bool:
    return isinstance(error, DivergenceError | OverflowError | FloatingPointError)


def checked(result: Any, shape: tuple[int, ...], wanted: str) -> Any:
    try:
        values = np.asarray(result, np.float64)
    except (TypeError, ValueError):
        values = None
    if result is None or values is None or values.shape != shape:
        unusable = result is None or values is None
        found = f"{result!r:.40}" if unusable else f"shape {np.shape(result)}"
        raise BrokenContractError(f"returned {found}. It must return {wanted}, of shape {shape}")
    return values


def check_unchanged(rule: object, attributes: dict[str, Any]) -> None:
    for name, value in vars(rule).items():
        if attributes.get(name, attributes) is not value:
            raise BrokenContractError(
                f"set self.{name}, which all agents on a rank would share. Declare it in `keeps` "
                f"and set me.{name}"
            )


def place_of(rule: object, name: str) -> tuple[str, int]:
    """The file and line at which a method begins."""
    code = getattr(getattr(rule, name), "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else ("its file", 0)


def describe(rule: object, name: str, error: BaseException) -> str:
    import traceback

    (file, line), title = place_of(rule, name), f"{type(rule).__name__}.{name}"
    if isinstance(error, BrokenContractError):
        return f"{file}:{line}: {title} {error}."
    theirs = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    line = (theirs[-1].lineno or line) if theirs else line
    source = f"\n    {theirs[-1].line}" if theirs and Path(file).exists() else ""
    return f"{file}:{line}: {title} raised {type(error).__name__}: {error}{source}"


def explained(error: BaseException, cure: str) -> str:
    """Where the user's code raised it. `cure` is for an error in the call itself."""
    import traceback

    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: {error.msg}."
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [frame for frame in frames if "importlib" not in frame.filename]
    if theirs:
        last = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
        return f"{last.filename}:{last.lineno}: {type(error).__name__}: {error}"
    return f"{error}. {cure}"


def nearest(name: str, known: Any) -> str:
    """A question that names the closest of `known`, if one is close."""
    from difflib import get_close_matches

    close = get_close_matches(name, [k for k in known if not k.startswith("_")], 1)
    return f" Did you mean {close[0]}?" if close else ""
