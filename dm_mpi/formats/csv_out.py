"""Write columns as CSV, in bounded memory, with floats that read back exactly."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.cells import as_text

_CELLS_AT_ONCE = 2**13
# Spreadsheets in many locales split at semicolons, so those are quoted too.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    """Write columns of equal length: arrays, or sequences of numbers or text.

    A two-dimensional array `w` becomes `w_1`, `w_2`, …. NaN and None become empty cells.
    """
    lengths = {len(values) for values in columns.values()}
    if len(lengths) != 1:
        raise ValueError(f"The columns of {path.name} must have one length, not {sorted(lengths)}.")
    rows = lengths.pop()
    width = sum(values.shape[1] if _is_matrix(values) else 1 for values in columns.values())
    step = _CELLS_AT_ONCE // width
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.writelines(_line(_header(columns)))
        if step:
            for first in range(0, rows, step):
                file.write(_block(columns.values(), slice(first, first + step)))
        else:
            for row in range(rows):
                file.writelines(_line(_long_row(columns.values(), row)))


def _is_matrix(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.ndim == 2


def _header(columns: Mapping[str, Any]) -> Iterator[str]:
    for name, values in columns.items():
        if _is_matrix(values):
            yield from (_cell(f"{name}_{m + 1}") for m in range(values.shape[1]))
        else:
            yield _cell(name)


def _line(pieces: Iterable[str]) -> Iterator[str]:
    for number, piece in enumerate(pieces):
        yield "," + piece if number else piece
    yield "\n"


def _block(columns: Iterable[Any], rows: slice) -> str:
    """The lines of several rows, formatted a column at a time."""
    fields = [_fields(values[rows]) for values in columns]
    # A lone empty cell is quoted, or readers would skip it as a blank line.
    return "".join([(",".join(row) or '""') + "\n" for row in zip(*fields, strict=True)])


def _long_row(columns: Iterable[Any], row: int) -> Iterator[str]:
    """One row, too long to hold as text, in pieces."""
    for values in columns:
        if _is_matrix(values):
            for first in range(0, values.shape[1], _CELLS_AT_ONCE):
                yield from _fields(values[row : row + 1, first : first + _CELLS_AT_ONCE])
        else:
            yield from _fields(values[row : row + 1])


def _fields(values: Any) -> list[str]:
    """For each row of a column or a matrix, its cells joined by commas."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
        return [_cell(value) for value in values]
    exact = {"f": np.float64, "u": np.uint64}.get(values.dtype.kind, np.int64)
    rows = np.ascontiguousarray(values, exact).reshape(len(values), -1)
    if np.isinf(rows).any():
        return [",".join(map(_cell, row)) for row in rows.tolist()]
    # Like repr, this gives the shortest digits that read back exactly, but many times faster.
    text = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return text[2:-2].replace("null", "").split("],[")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        if value.isalnum():
            return value
        text = as_text(value)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    if value is None or value != value:
        return ""
    return repr(float(value)) if isinstance(value, float | np.floating) else str(int(value))
