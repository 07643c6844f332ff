"""The quick way through a long edge list of numbered agents, as large graphs are published."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dm_mpi.formats.graphs.simplify import require_size

FEWEST_BYTES = 2**16
"""A shorter file gains nothing, and may be a matrix."""
_BLOCK_BYTES = 2**20
_TOP = re.compile(
    rb"(?>(?:#\ .*+|%\ .*+|[#%]|)\n)*+"
    rb"(?P<header>(?i:source[,\t ]target|from[,\t ]to)(?i:[,\t ]weight)?\n)?"
    rb"(?=\d++(?P<separator>[,\t ])\d++(?P<weight>(?P=separator))?)"
)


@dataclass(frozen=True)
class NumberedList:
    names: list[str]
    ends: NDArray[np.int32]
    weighted: bool


def read_numbered_list(data: bytes, path: Path) -> NumberedList | None:
    """None unless every line is two whole numbers, and all or none have a plain weight."""
    top = _TOP.match(data)
    if len(data) < FEWEST_BYTES or not top:
        return None
    separator, width = top["separator"], 3 if top["weight"] else 2
    if top["header"] and top["header"].count(separator) != width - 1:
        return None
    line = separator.join([rb"\d++", rb"\d++", rb"[\d.eE+-]++"][:width])
    lines = re.compile(rb"(?>" + line + rb"(?:\n++|\Z))*+")
    if not lines.fullmatch(data, top.end()):
        return None
    require_size(path, 0, data.count(separator, top.end()) // (width - 1))
    index: dict[bytes, int] = defaultdict(count().__next__)
    blocks, weighted, start = [], False, top.end()
    while start < len(data):
        stop = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        cells = data[start:stop].replace(b",", b" ").split()
        if width == 3:
            weighted = weighted or any(w.rstrip(b"0") != b"1." for w in set(cells[2::3]) - {b"1"})
            del cells[2::3]
        blocks.append(np.fromiter(map(index.__getitem__, cells), np.int32, len(cells)))
        start = stop
    names = [name.decode() for name in index]
    return NumberedList(names, np.concatenate(blocks), weighted)
