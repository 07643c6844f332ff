"""Cells as places in a text, so that a number need never become a string."""

from __future__ import annotations

from math import nan
from typing import NamedTuple

import cython
import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats, Ints


class Batch(NamedTuple):
    """Rows that have been split."""

    text: str
    spans: Ints
    """(rows, columns, 2): each cell's start and stop. One with doubled quotes has ~stop."""
    lines: NDArray[np.int64]


def cells_at(text: str, spans: Ints) -> list[str]:
    spans = np.ascontiguousarray(spans)
    return cells_from(text, spans.ctypes.data, spans.size // 2)


def cells_from(text: str, address: int, count: cython.Py_ssize_t) -> list[str]:
    """`cells_at` for the `count` spans at an `address`."""
    ends = cython.cast(cython.p_int, cython.cast(cython.size_t, address))
    cells = []
    at: cython.Py_ssize_t
    for at in range(count):
        start: cython.Py_ssize_t = ends[2 * at]
        stop: cython.Py_ssize_t = ends[2 * at + 1]
        cells.append(text[start:stop] if stop >= 0 else text[start:~stop].replace('""', '"'))
    return cells


def short_numbers(text: str, spans: Ints, decimal: str, thousands: str) -> Floats:
    """The cells of up to 15 digits and no exponent, which fill most tables. NaN for any other.

    Any of `thousands` may set off groups of three digits.
    """
    spans = np.ascontiguousarray(spans)
    values = np.empty(spans.size // 2)
    ends = cython.cast(cython.p_int, cython.cast(cython.size_t, spans.ctypes.data))
    found = cython.cast(cython.p_double, cython.cast(cython.size_t, values.ctypes.data))
    mark: cython.int = ord(decimal)
    at: cython.Py_ssize_t
    for at in range(len(values)):
        found[at] = _short(text, ends[2 * at], ends[2 * at + 1], mark, thousands)
    return values


@cython.cfunc
def _short(
    text: str,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    decimal: cython.int,
    thousands: str,
) -> cython.double:
    """NaN for anything else. Digits and scale are both exact, so the quotient is rounded once."""
    whole: cython.double = 0
    scale: cython.double = 1
    digits: cython.int = 0
    run: cython.int = 0  # digits since the latest mark of thousands
    group: cython.int = 0
    in_fraction: cython.bint = False
    is_negative: cython.bint = start < stop and text[start] in "-−"
    at: cython.Py_ssize_t
    for at in range(start + is_negative, stop):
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
