"""Adjacency matrices in general, and Matrix Market files."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.simplify import Loaded, require_size, simplified
from dm_mpi.formats.text import check_line_lengths, counted, shown

_HEAD = re.compile(
    rb"\s*+%+ ?matrixmarket[ \t]+matrix[ \t]+(coordinate|array)[ \t]+([\w-]+)[ \t]+([\w-]+).*+"
    rb"(?>\s*+%.*+)*+\s*+(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+(\d{1,18}))?[ \t]*+(?:\n|\Z)",
    re.IGNORECASE,
)
_VALUE = rb"[ \t]++[+-]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?+\d++)?|inf(?:inity)?|nan)"


def from_entries(
    origin: object, names: Sequence[str], ends: NDArray[Any], values: NDArray[Any]
) -> Loaded:
    """The graph of a matrix with `values` at `ends`, (row, column) pairs. Zero is no link."""
    finite = np.isfinite(values)
    linked = finite & (values != 0)
    rows, columns = ends[linked].astype(np.int64).T
    upper, lower = rows < columns, rows > columns
    above = np.sort((rows << 32 | columns)[upper])
    below = np.sort((columns << 32 | rows)[lower])
    symmetric = np.array_equal(above, below)
    pairs = np.column_stack([rows, columns])[~lower if symmetric else slice(None)]
    weighted = bool((values[linked] != 1).any())
    graph, notes = simplified(origin, names, pairs, directed=not symmetric, weighted=weighted)
    if blanks := np.count_nonzero(~finite & (ends[:, 0] != ends[:, 1])):
        notes.append(f"{origin}: read {counted(int(blanks), 'NaN or infinite value')} as no link.")
    return graph, notes


def from_one(size: int) -> list[str]:
    """The names of a matrix's rows in formats that count from 1."""
    return list(map(str, range(1, size + 1)))


def read_matrix_market(data: bytes, path: Path) -> Loaded:
    from scipy.io import mmread
    from scipy.sparse import coo_array

    check_line_lengths(data, path)
    head = _HEAD.match(data)
    if not head or (head[1].lower() == b"coordinate") != bool(head[6]):
        raise InputError(
            f"{path} does not start as Matrix Market does: a line such as '%%MatrixMarket matrix "
            "coordinate pattern symmetric', then the numbers of rows, columns and entries. "
            "If it is an edge list, name it .txt."
        )
    layout, field, symmetry = (word.decode().lower() for word in head.groups()[:3])
    size, columns = int(head[4]), int(head[5])
    if size != columns:
        raise InputError(
            f"{path} is {size:,} by {columns:,}, and an adjacency matrix is square. "
            "Give a matrix with a row and a column for each agent."
        )
    whole = {"general": size * size, "skew-symmetric": size * (size - 1) // 2}
    entries = int(head[6]) if head[6] else whole.get(symmetry, size * (size + 1) // 2)
    require_size(path, size, entries)
    first_line = data.count(b"\n", 0, head.end()) + 1
    body = _checked_body(data[head.end() :], path, first_line, layout, field, entries)
    if not entries:
        return simplified(path, from_one(size), [], directed=False, weighted=False)
    field = field if field in ("pattern", "complex") else "real"  # integers may overflow
    banner = f"%%MatrixMarket matrix {layout} {field} {symmetry}\n" + "%\n" * (first_line - 3)
    sizes = f"{size} {size} {entries if head[6] else ''}\n"
    try:
        matrix = coo_array(mmread(io.BytesIO((banner + sizes).encode() + body)))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: {str(error).rstrip('.')}. Rows and columns count from 1 to {size}; "
            "mend the file, or export it again."
        ) from None
    return from_entries(path, from_one(size), np.column_stack(matrix.coords), matrix.data)


def _checked_body(
    body: bytes, path: Path, first_line: int, layout: str, field: str, entries: int
) -> bytes:
    """SciPy reads `2 1.5` as the entry (2, 1), and some faults crash it. So it gets none."""
    values = {"pattern": 0, "complex": 2}.get(field, 1)
    indices = rb"[ \t]++\d++" * 2 if layout == "coordinate" else b""
    entry = (indices + _VALUE * values).replace(b"++", b"*+", 1)
    body = re.sub(rb"(?m)^[ \t]*+(?:%.*+)?$", b"", body + b"\n")
    sound = re.match(rb"(?i)(?>\n|" + entry + rb"[ \t]*+\n)*+", body)
    if sound and sound.end() < len(body):
        line = first_line + body.count(b"\n", 0, sound.end())
        text = body[sound.end() :].partition(b"\n")[0].decode()
        raise InputError(
            f"{path}, line {line}: {shown(text)} is no entry of a {layout} {field} matrix. "
            "Mend it, or the first line."
        )
    found = re.subn(rb"\S.*", b"", body)[1]
    if found != entries:
        raise InputError(
            f"{path} declares {entries:,} entries and has {found:,}. Check that it is whole."
        )
    return body.replace(b"+", b"")
