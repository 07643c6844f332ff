"""Where agents are: a table of x and y, or of latitude and longitude."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import dropwhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.cells import from_text
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.header import splittings
from dm_mpi.formats.tables.numerals import is_number
from dm_mpi.formats.tables.rows import folded
from dm_mpi.formats.tables.table import Table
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


def read_positions(path: Path, dialect: Dialect) -> Graph:
    """The agents of a positions file, in its order and without edges."""
    reader = TextReader(read_utf8(path, dialect), path, dialect, lambda row: bool(_axes(row)))
    if axes := _axes(reader.names):
        columns = [_axis_column(reader.names, reader.where, axis) for axis in axes]
        table = reader.read(columns, _name_column(reader.names, reader.where))
        if table.labels and not any(table.labels[0].texts) and not reader.names[0]:
            table = replace(table, labels=[])  # only the table's margin
    else:
        table = _bare_triples(reader)
    if len(table) > limits.MAX_AGENTS:
        raise InputError(f"{path} has over {limits.MAX_AGENTS:,} agents, which is the limit.")
    if not len(table):
        raise InputError(f"{path} has a header but no agents. Give a row for each agent.")
    names = _names(table) if table.labels else Numbered(len(table))
    graph = Graph(names, simple_edges([]), table.numbers, axes == GEOGRAPHIC)
    _require_places(graph, table)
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


def _axes(cells: Sequence[str]) -> tuple[str, str] | None:
    return next((pair for pair in (GEOGRAPHIC, PLANE) if names_axes(cells, pair)), None)


def _bare_triples(reader: TextReader) -> Table:
    first, where = list(dropwhile(lambda cell: not cell, reader.names)), reader.where
    for above in reader.head[: reader.header.line - 1][-1:]:
        # Skipping such a comment would make a map flat.
        if above.startswith(("#", "%")) and GEOGRAPHIC in (_axes(c) for _, c in splittings(above)):
            raise InputError(f"{where}: this row does not fit the comment above. {_HEADER_CURE}")
    if not any(map(is_number, first)):
        raise InputError(f"{where}: {listed(first)} names no pair of coordinates. {_HEADER_CURE}")
    if len(first) != 3:
        raise InputError(
            f"{where}: without a header a row is id x y, but this one has {len(first)} "
            f"cell{'s' * (len(first) != 1)}. {_HEADER_CURE}"
        )
    name, *columns = range(len(reader.names))[-3:]
    table = reader.read_with_first_row(columns, [name])
    if all(re.fullmatch(r"[+-]?\d+[.,]\d+([eE][+-]?\d+)?", t) for t in table.labels[0].texts):
        raise InputError(f"{where}: {shown(first[0])} is more like x than an id. {_HEADER_CURE}")
    return table


def _axis_column(header: list[str], where: str, axis: str) -> int:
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


def _name_column(header: list[str], where: str) -> list[int]:
    """The column of names, or none if the table holds coordinates alone."""
    others = [
        column
        for column, name in enumerate(header)
        if axis_of(name) is None and not _words(name) & _HEIGHT_WORDS
    ]
    for known in _NAME_WORDS:
        found = [column for column in others if _words(header[column]) & known]
        found = [column for column in found if folded(header[column]) in known] or found
        if found:
            return found[:1]
    others = [column for column in others if header[column]] or others  # not a data frame's index
    if len(others) > 1 and others[0] > 1 + (not header[0]):
        raise InputError(
            f"{where}: any of {listed(header[c] for c in others)} "
            "could name the agents. Call that column id."
        )
    return others[:1]


def _names(table: Table) -> list[str]:
    line_of: dict[str, int] = {}
    for cell, line in zip(table.labels[0].cells(), table.lines.tolist(), strict=True):
        name = from_text(cell)
        if not name:
            raise InputError(f"{table.source} {line}: the agent has no name. Give it one.")
        if line_of.setdefault(name, line) != line:
            raise InputError(
                f"{table.source} {line}: agent {shown(name)} is on line {line_of[name]} too. "
                "Give each agent one row, with its name in a column called id."
            )
    return list(line_of)


def _require_places(graph: Graph, table: Table) -> None:
    positions = table.numbers
    unknown = np.asarray(~np.isfinite(positions).all(axis=1))
    faulty = unknown | (off_the_globe(positions) & graph.geographic)
    if not faulty.any():
        return
    row = int(faulty.argmax())
    start = f"{table.place(row)}: agent {shown(graph.names[row])}"
    if unknown[row]:
        raise InputError(f"{start} lacks a finite coordinate. Give it one, or remove the line.")
    raise InputError(
        f"{start} is at latitude {positions[row, 1]:g}, longitude {positions[row, 0]:g}, which is "
        "not on the globe. Check that the columns are not swapped; if they are not in degrees, "
        "call them x and y."
    )
