"""Where agents are: a table of x and y or of latitude and longitude, or GeoJSON points."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.axes import (
    GEOGRAPHIC,
    PLANE,
    axis_column,
    axis_of,
    names_axes,
    off_the_globe,
)
from dm_mpi.formats.graphs.foreign import refuse_foreign
from dm_mpi.formats.graphs.geojson import PointReader, is_geojson
from dm_mpi.formats.graphs.headings import given_column, is_column_number
from dm_mpi.formats.graphs.id_column import (
    Cells,
    as_names,
    choose_id_column,
    column_holding,
    label_column,
)
from dm_mpi.formats.graphs.registry import is_graph_document
from dm_mpi.formats.graphs.simplify import Loaded, with_labels
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.header import splittings
from dm_mpi.formats.tables.numerals import is_number
from dm_mpi.formats.tables.registry import is_binary_table, open_bytes
from dm_mpi.formats.tables.table import Table, TableReader
from dm_mpi.formats.text import Dialect, counted, listed, read_bytes, shown, to_utf8
from dm_mpi.world.graph import Graph, Numbered, simple_edges

_HEADER_CURE = "Name the columns in a header: id, x, y or id, latitude, longitude."
_DECIMAL = re.compile(r"[+-]?\d+[.,]\d+([eE][+-]?\d+)?")


@dataclass(frozen=True)
class _Rows:
    table: Table
    """Its numbers are x and y, or longitude and latitude."""
    geographic: bool
    names: list[str] | None
    labels: list[str] | None = None
    notes: list[str] = field(default_factory=list)


def read_positions(
    source: Any,
    dialect: Dialect,
    *,
    id_column: str | None = None,
    coordinates: str | None = None,
) -> Loaded:
    """The agents of a file or a data frame, in its order and without edges, and notes."""
    reader = _open(source, dialect)
    if _axes(reader.names):
        rows = _headed(reader, id_column, coordinates)
    else:
        rows = _bare_triples(reader, id_column, coordinates)
    table, notes = rows.table, reader.notes + rows.notes
    if len(table) > limits.MAX_AGENTS:
        raise InputError(f"{reader.where}: over {limits.MAX_AGENTS:,} agents, which is the limit.")
    if not len(table):
        raise InputError(f"{reader.where}: a header but no agents. Give a row for each agent.")
    if rows.names is None:
        names: Sequence[str] = Numbered(len(table))
    else:
        first_rows = _first_rows(rows.names, table)
        if repeats := len(table) - len(first_rows):
            notes = [*notes, f"{reader.where}: left out {counted(repeats, 'repeated position')}."]
        names, kept = list(first_rows), list(first_rows.values())
        table = table.take(np.array(kept))
        rows = replace(rows, labels=rows.labels and [rows.labels[row] for row in kept])
    graph = Graph(names, simple_edges([]), table.numbers, rows.geographic)
    _require_places(graph, table)
    return with_labels(graph, rows.labels) if rows.labels else graph, notes


def id_column_for(source: Any, dialect: Dialect, agents: Collection[str]) -> str | None:
    """The --id-column that matches the readings' `agents`. None if the usual choice will do."""
    reader = _open(source, dialect)
    header, axes = reader.names, _axes(reader.names)
    if not axes:
        return None
    _, cells = _with_cells(reader, [axis_column(header, reader.where, axis) for axis in axes], None)
    try:
        usual, _ = choose_id_column(header, cells, reader.where)
    except InputError:  # several columns could name them
        usual = None
    column = column_holding(cells, agents, usual)
    if column is None:
        return None
    heading = header[column]
    is_clear = heading and header.count(heading) == 1 and not is_column_number(heading)
    return heading if is_clear else str(column + 1)


def _open(source: Any, dialect: Dialect) -> TableReader:
    if not isinstance(source, str | os.PathLike):
        return _open_frame(source, dialect)
    path = Path(source)
    data = read_bytes(path)
    refuse_foreign(data, path)
    if not is_binary_table(data):
        data = to_utf8(data, path, dialect)
        if is_geojson(data):
            return PointReader(data, path, dialect)
        if is_graph_document(data):
            raise InputError(
                f"{path} is neither a table nor GeoJSON. If it is a graph, give it as --topology; "
                "if not, save it as a table of id, x, y or id, latitude, longitude."
            )
    return open_bytes(data, path, dialect, lambda row: bool(_axes(row)))


def _open_frame(source: Any, dialect: Dialect) -> TableReader:
    import pandas as pd

    from dm_mpi.formats.tables.frames import FrameReader

    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(
            "positions must be a path, a pandas DataFrame or a mapping of column names to arrays. "
            "For an array of points, use {'x': points[:, 0], 'y': points[:, 1]}."
        )
    if isinstance(source, pd.DataFrame) and source.index.dtype.kind == "O":
        source = source.rename_axis([name or "id" for name in source.index.names])
    return FrameReader(source, dialect, "table of positions")


def _axes(cells: Sequence[str], coordinates: str | None = None) -> tuple[str, str] | None:
    pairs = (PLANE, GEOGRAPHIC) if coordinates == "plane" else (GEOGRAPHIC, PLANE)
    return next((pair for pair in pairs if names_axes(cells, pair)), None)


def _headed(reader: TableReader, id_column: str | None, coordinates: str | None) -> _Rows:
    header, where = reader.names, reader.where
    axes = _axes(header, coordinates) or PLANE
    numbers = [axis_column(header, where, axis) for axis in axes]
    chosen = None if id_column is None else given_column("--id-column", id_column, header, where)
    if chosen in numbers:
        raise InputError(f"{where}: --id-column {id_column} is a coordinate. Give another column.")
    table, cells = _with_cells(reader, numbers, chosen)
    notes = []
    if chosen is None:
        chosen, reason = choose_id_column(header, cells, where)
        if reason and chosen is not None:
            column = shown(header[chosen]) if header[chosen] else chosen + 1
            notes.append(
                f"{where}: column {column} names the agents, since {reason}. "
                "--id-column chooses another."
            )
    labelled = label_column(header, cells, chosen)
    return _Rows(
        table,
        coordinates == "degrees" if coordinates else axes == GEOGRAPHIC,
        names=None if chosen is None else cells[chosen],
        labels=None if labelled is None else cells[labelled],
        notes=notes,
    )


def _with_cells(reader: TableReader, numbers: list[int], chosen: int | None) -> tuple[Table, Cells]:
    """The coordinates in `numbers`, and the text of the other columns."""
    header = reader.names
    others = [k for k, name in enumerate(header) if not axis_of(name) or k == chosen]
    table = reader.read(numbers, others)
    return table, {
        column: as_names(labels)
        for column, labels in zip(others, table.labels, strict=True)
        if header[column] or any(labels.texts) or column == chosen  # else it is only a margin
    }


def _bare_triples(reader: TableReader, id_column: str | None, coordinates: str | None) -> _Rows:
    """Rows of an id and two coordinates, without a header."""
    first, where = list(dropwhile(lambda cell: not cell, reader.names)), reader.where
    if not isinstance(reader, TextReader) or not any(map(is_number, first)):
        raise InputError(f"{where}: {listed(first)} names no pair of coordinates. {_HEADER_CURE}")
    for above in reader.head[: reader.header.line - 1][-1:]:
        # Skipping such a comment would make a map flat.
        if above.startswith(("#", "%")) and GEOGRAPHIC in (_axes(c) for _, c in splittings(above)):
            raise InputError(f"{where}: this row does not fit the comment above. {_HEADER_CURE}")
    if len(first) != 3:
        raise InputError(
            f"{where}: without a header a row is id x y, but this one has "
            f"{counted(len(first), 'cell')}. {_HEADER_CURE}"
        )
    columns = list(range(len(reader.names))[-3:])
    name = columns.pop(given_column("--id-column", id_column or "1", first, where))
    table = reader.read_with_first_row(columns, [name])
    names, notes = as_names(table.labels[0]), []
    if not id_column and all(map(_DECIMAL.fullmatch, names)):
        if not all(re.fullmatch(r"\d+[.,]0+", name) for name in names):
            raise InputError(
                f"{where}: {shown(first[0])} is more like x than an id. {_HEADER_CURE}"
            )
        names = [re.split("[.,]", name)[0] for name in names]
    if not id_column and _DECIMAL.fullmatch(first[0]) and names[0] != first[0]:
        notes.append(f"{where}: {shown(first[0])} is read as an id, {names[0]}, and not as x.")
    # Latitude comes first, as people write it, unless only the other order is on the globe.
    latitude_first = not off_the_globe(table.numbers[:, ::-1]).any()
    may_be_degrees = latitude_first or not off_the_globe(table.numbers).any()
    if coordinates == "degrees":
        order = "latitude, then longitude" if latitude_first else "longitude, then latitude"
        notes.append(f"{where}: without a header, the degrees are read as {order}.")
        table = replace(table, numbers=table.numbers[:, :: -1 if latitude_first else 1].copy())
    elif not coordinates and may_be_degrees and (table.numbers % 1 > 0).any():
        notes.append(
            f"{where}: without a header, the coordinates are read as x and y, but they may be "
            "degrees. Say which with --coordinates degrees or --coordinates plane."
        )
    return _Rows(table, coordinates == "degrees", names, notes=notes)


def _first_rows(names: list[str], table: Table) -> dict[str, int]:
    """Each agent's first row. It may come again at the same place, as in a table of readings."""
    first: dict[str, int] = {}
    earlier = np.array([first.setdefault(name, row) for row, name in enumerate(names)])
    if "" in first:
        raise InputError(
            f"{table.place(first[''])}: the agent has no name. Give it one, or choose another "
            "column with --id-column."
        )
    moved = (table.numbers != table.numbers[earlier]).any(axis=1)
    for row in np.flatnonzero(moved & (earlier != np.arange(len(names))))[:1]:
        other = table.place(earlier[row]).rpartition(", ")[2]
        raise InputError(
            f"{table.place(row)}: agent {shown(names[row])} is on {other} too, at another place. "
            "Give each agent one row, or choose another column with --id-column."
        )
    return first


def _require_places(graph: Graph, table: Table) -> None:
    positions = table.numbers
    unknown = np.asarray(~np.isfinite(positions).all(axis=1))
    faulty = unknown | (off_the_globe(positions) & graph.geographic)
    if not faulty.any():
        return
    row = int(faulty.argmax())
    start = f"{table.place(row)}: agent {shown(graph.names[row])}"
    if unknown[row]:
        raise InputError(f"{start} lacks a finite coordinate. Give it one, or remove the agent.")
    raise InputError(
        f"{start} is at latitude {positions[row, 1]:g}, longitude {positions[row, 0]:g}, which is "
        "not on the globe. Check that the columns are not swapped; if they are not in degrees, "
        "give --coordinates plane."
    )
