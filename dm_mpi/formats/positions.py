"""Where agents are: a table of x and y, or of latitude and longitude."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.cells import from_text
from dm_mpi.formats.rows import folded
from dm_mpi.formats.table import Table, is_number, parse_table
from dm_mpi.formats.text import Dialect, listed, read_utf8, shown
from dm_mpi.world.graph import Graph, Numbered, simple_edges

GEOGRAPHIC, PLANE = ("longitude", "latitude"), ("x", "y")
_AXIS_WORDS = {
    "longitude": {"longitude", "lon", "long", "lng", "longitud", "longitudine", "längengrad"},
    "latitude": {"latitude", "lat", "latitud", "latitudine", "breitengrad"},
    "x": {"x", "easting", "xcoord", "xpos"},
    "y": {"y", "northing", "ycoord", "ypos"},
}
_OTHER_UNITS = {"rad", "radians", "w", "west", "s", "south"}
_HEIGHT_WORDS = {"z", "alt", "altitude", "elev", "elevation", "height", "depth"}
_NAME_WORDS = (
    {"id", "agent"},
    {"node", "station", "sensor", "mote", "site", "device", "code"},
    {"name", "label"},
)
"""What marks the column of names, the surest first."""
_HEADER_CURE = "Name the columns in a header: id, x, y or id, latitude, longitude."
_TOP_COMMENTS = re.compile(rb"(?:[ \t]*(?:[#%].*)?\n){0,30}")


def read_positions(path: Path, dialect: Dialect) -> Graph:
    """The agents of a positions file, in its order and without edges."""
    headings = set().union(*_AXIS_WORDS.values())
    data = _uncomment_header(read_utf8(path, dialect))
    table = parse_table(data, path, dialect, headings=headings)
    if len(table.rows) > limits.MAX_AGENTS + 1:
        raise InputError(f"{path} has over {limits.MAX_AGENTS:,} agents, which is the limit.")
    axes = next((pair for pair in (GEOGRAPHIC, PLANE) if names_axes(table.rows[0], pair)), None)
    if axes is None:
        _require_bare_triples(table)
        start, columns, name_column = 0, [1, 2], 0
    else:
        start, columns = 1, [_axis_column(table, axis) for axis in axes]
        name_column = _name_column(table)
    if len(table.rows) == start:
        raise InputError(f"{path} has a header but no agents. Give a row for each agent.")
    positions = np.column_stack([table.numbers(column, start) for column in columns])
    names = Numbered(len(positions)) if name_column < 0 else _names(table, name_column, start)
    graph = Graph(names, simple_edges([]), positions, axes == GEOGRAPHIC)
    _require_places(graph, positions, path, table.lines[start:])
    return graph


@lru_cache(maxsize=1024)
def axis_of(name: str) -> str | None:
    """The coordinate that a column or an attribute holds, going by its name: stop_lat, X (m)."""
    words = _words(name)
    return next((axis for axis, known in _AXIS_WORDS.items() if known & words), None)


def names_axes(cells: Sequence[str], axes: tuple[str, str]) -> bool:
    return set(axes) <= set(map(axis_of, cells))


def off_the_globe(positions: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which longitudes and latitudes cannot be degrees. Longitude may run from 0 to 360."""
    longitude, latitude = positions.T
    return np.asarray((np.abs(latitude) > 90) | (longitude < -180) | (longitude > 360))


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _uncomment_header(data: bytes) -> bytes:
    """`# id lat lon` is a header, as NumPy writes one. Skipped, it would make a map flat."""
    top = _TOP_COMMENTS.match(data)
    comments = top[0].rstrip() if top else b""
    start = comments.rfind(b"\n") + 1
    header = comments[start:].lstrip(b"#% \t")
    below = data[len(comments) :].lstrip().partition(b"\n")[0]
    cells, next_cells = (re.split(r"[\s,;|]+", line.decode()) for line in (header, below))
    is_header = names_axes(cells, GEOGRAPHIC) or names_axes(cells, PLANE)
    if is_header and any(map(is_number, next_cells)):
        is_prose = len(cells) > len(next_cells) and cells[-2:] != ["x", "y"]
        if not is_prose or names_axes(cells, GEOGRAPHIC):
            return data[:start] + header + data[len(comments) :]
    return data


def _require_bare_triples(table: Table) -> None:
    first, where = table.rows[0], f"{table.path}, line {table.lines[0]}"
    if not any(map(is_number, first)):
        raise InputError(f"{where}: {listed(first)} names no pair of coordinates. {_HEADER_CURE}")
    if len(first) != 3:
        raise InputError(
            f"{where}: without a header a row is id x y, but this one has {len(first)} "
            f"cell{'s' * (len(first) != 1)}. {_HEADER_CURE}"
        )
    if all(re.fullmatch(r"[+-]?\d+[.,]\d+([eE][+-]?\d+)?", row[0]) for row in table.rows):
        raise InputError(f"{where}: {shown(first[0])} is more like x than an id. {_HEADER_CURE}")


def _axis_column(table: Table, axis: str) -> int:
    header, where = table.rows[0], f"{table.path}, line {table.lines[0]}"
    found = [column for column, name in enumerate(header) if axis_of(name) == axis]
    found = [column for column in found if folded(header[column]) in _AXIS_WORDS[axis]] or found
    if len(found) > 1:
        rivals = listed(header[column] for column in found)
        raise InputError(f"{where}: any of {rivals} could be the {axis}. Call one alone {axis}.")
    if axis in GEOGRAPHIC and _words(header[found[0]]) & _OTHER_UNITS:
        raise InputError(
            f"{where}: {shown(header[found[0]])} is not in degrees north or east. Convert it, "
            f"with south and west negative, and call it {axis}."
        )
    return found[0]


def _name_column(table: Table) -> int:
    """The column of names, or -1 if the table holds coordinates alone."""
    header = table.rows[0]
    others = [
        column
        for column, name in enumerate(header)
        if axis_of(name) is None and not _words(name) & _HEIGHT_WORDS
    ]
    for known in _NAME_WORDS:
        found = [column for column in others if _words(header[column]) & known]
        found = [column for column in found if folded(header[column]) in known] or found
        if found:
            return found[0]
    others = [column for column in others if header[column]] or others  # not a data frame's index
    if len(others) > 1 and others[0] > 1:
        raise InputError(
            f"{table.path}, line {table.lines[0]}: any of {listed(header[c] for c in others)} "
            "could name the agents. Call that column id."
        )
    return others[0] if others else -1


def _names(table: Table, column: int, start: int) -> list[str]:
    line_of: dict[str, int] = {}
    for row, line in zip(table.rows[start:], table.lines[start:], strict=True):
        name = from_text(row[column])
        if not name:
            raise InputError(f"{table.path}, line {line}: the agent has no name. Give it one.")
        if line_of.setdefault(name, line) != line:
            raise InputError(
                f"{table.path}, line {line}: agent {shown(name)} is on line {line_of[name]} too. "
                "Give each agent one row, with its name in a column called id."
            )
    return list(line_of)


def _require_places(
    graph: Graph, positions: NDArray[np.float64], path: Path, lines: list[int]
) -> None:
    unknown = np.asarray(~np.isfinite(positions).all(axis=1))
    faulty = unknown | (off_the_globe(positions) & graph.geographic)
    if not faulty.any():
        return
    row = int(faulty.argmax())
    start = f"{path}, line {lines[row]}: agent {shown(graph.names[row])}"
    if unknown[row]:
        raise InputError(f"{start} lacks a finite coordinate. Give it one, or remove the line.")
    raise InputError(
        f"{start} is at latitude {positions[row, 1]:g}, longitude {positions[row, 0]:g}, which is "
        "not on the globe. Check that the columns are not swapped; if they are not in degrees, "
        "call them x and y."
    )
