"""Power grids as MATPOWER cases: buses are agents, and branches in service are edges.

A case is a MATLAB program. Its tables are read as they are written, and nothing is run.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.simplify import Loaded
from dm_mpi.formats.text import counted, shown

Rows = list[tuple[int, Sequence[str]]]
"""Each row of a table: where it is, and its cells."""

TABLES = ("bus", "branch", "dcline")
_STATUS_COLUMN = {"branch": 10, "dcline": 2}
_CURE = "In MATLAB, run mpc = loadcase('NAME'); save('grid.mat', 'mpc', '-v7'), and give that file."
_START = r"(?m)(?:^|;)[ \t]*+(?:\w++\.)?"
_COMMENT = re.compile(r"(?m)^[ \t]*+%\{[ \t]*+$(?s:.*?)(?:^[ \t]*+%\}|\Z)|[%#].*+")
_TABLE = re.compile(_START + r"(bus|branch|dcline)[ \t]*+=[ \t]*+(?:\[([^][]*+)\](?![ \t]*+'))?")
_ROW = re.compile(r"(?>\.\.\..*+\n|[^;\n])++")
_BUS_NAMES = re.compile(_START + r"bus_name[ \t]*+=[ \t]*+\{([^{}]*+)\}")
# Many cases end by converting impedances and loads to other units, which changes no link.
_EDIT = re.compile(_START + r"(?:bus|branch)\((?!:, *+\[?(?:BR_[RXB]|[PQ]D)\b)[^=\n]*+=(?!=)")


def read_matpower(data: bytes, path: Path) -> Loaded:
    text = data.decode()
    code = _COMMENT.sub(lambda comment: re.sub(".", " ", comment[0]), text)
    draft = Draft.by_offset(path, text)
    tables: dict[str, Rows] = {}
    for table in _TABLE.finditer(code):
        if table[2] is None or table[1] in tables:
            raise draft.error(table.end(1), f"{table[1]} is not one table of numbers. {_CURE}")
        tables[table[1]] = [
            (row.start(), cells)
            for row in _ROW.finditer(code, *table.span(2))
            if (cells := re.sub(r"\.\.\..*|,", " ", row[0]).split())
        ]
    if "branch" not in tables:
        raise InputError(f"{path} is a MATPOWER case without a table of branches. {_CURE}")
    if _EDIT.search(code):
        draft.notes.append(f"{path}: code that changes the tables was not run. {_CURE}")
    names = _BUS_NAMES.search(text)  # a name may hold a %
    labels = re.findall(r"'((?>[^'\n]|'')*+)'", names[1]) if names else []
    return from_case(draft, tables, [label.replace("''", "'") for label in labels])


def from_case(draft: Draft, tables: Mapping[str, Rows], labels: Sequence[str]) -> Loaded:
    """The graph of a case's tables. `labels` are the buses' names, if it has them."""

    def whole(cell: str, at: int) -> str:
        try:
            if (number := float(cell)).is_integer():
                return str(int(number))
        except ValueError:
            pass
        raise draft.error(at, f"{shown(cell)} is not a whole number. {_CURE}")

    buses = tables.get("bus", [])
    for place, (at, cells) in enumerate(buses):
        label = labels[place] if len(labels) == len(buses) else None
        draft.add_node(whole(cells[0], at), {"label": label}, at)
    idle = 0
    for name, status in _STATUS_COLUMN.items():
        for at, cells in tables.get(name, []):
            source, target, *_ = *(whole(cell, at) for cell in cells[:2]), None
            if len(cells) > status and whole(cells[status], at) == "0":
                idle += 1
            else:
                draft.add_edge(source, target, at)
    if idle:
        draft.notes.append(f"{draft.origin}: left out {counted(idle, 'line')} out of service.")
    return draft.finish()
