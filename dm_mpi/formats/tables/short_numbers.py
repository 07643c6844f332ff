"""A compiled short cut for the numbers that fill most tables: up to 15 digits, and no exponent."""

from collections.abc import Callable
from math import nan

import cython
import numpy as np

from dm_mpi.arrays import Floats


def read_numbers(
    cells: list[str], decimal: str, thousands: str, read: Callable[[str], float | None]
) -> tuple[Floats, int | None]:
    """The values of `cells`, and the place of the first that `read`, asked for the rest, refuses.

    Any of `thousands` may set off groups of three digits.
    """
    values = np.empty(len(cells))
    view = cython.cast(cython.p_double, cython.cast(cython.size_t, values.ctypes.data))
    mark: cython.int = ord(decimal)
    at: cython.Py_ssize_t
    for at in range(len(cells)):
        value: cython.double = _short(cells[at], mark, thousands)
        if value != value:
            if (found := read(cells[at])) is None:
                return values, at
            value = found
        view[at] = value
    return values, None


@cython.cfunc
def _short(text: str, decimal: cython.int, thousands: str) -> cython.double:
    """NaN for anything else. Digits and scale are both exact, so the quotient is rounded once."""
    whole: cython.double = 0
    scale: cython.double = 1
    digits: cython.int = 0
    run: cython.int = 0  # digits since the latest mark of thousands
    group: cython.int = 0
    in_fraction: cython.bint = False
    is_negative: cython.bint = len(text) > 0 and text[0] in "-−"
    at: cython.Py_ssize_t
    for at in range(is_negative, len(text)):
        code: cython.int = ord(text[at])
        if ord("0") <= code <= ord("9"):
            whole, digits = 10 * whole + (code - ord("0")), digits + 1
            if in_fraction:
                scale *= 10
            else:
                run += 1
        elif in_fraction:
            return nan
        elif code == decimal:
            in_fraction = True
        elif group == 0 and 0 < run <= 3 and text[at - run] != "0" and text[at] in thousands:
            group, run = code, 0
        elif code == group and run == 3:
            run = 0
        else:
            return nan
    if digits == 0 or digits > 15 or (group != 0 and run != 3):
        return nan
    return -whole / scale if is_negative else whole / scale
