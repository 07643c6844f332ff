"""Edge lists and edge tables, with or without a header."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from dm_mpi.errors import InputError
from dm_mpi.formats.cells import from_text
from dm_mpi.formats.graphs.adjacency_table import WIDEST_EDGE_LIST, read_adjacency
from dm_mpi.formats.graphs.numbered_list import read_numbered_list
from dm_mpi.formats.graphs.simplify import Loaded, require_size, simplified
from dm_mpi.formats.numerals import is_missing, is_number
from dm_mpi.formats.positions import GEOGRAPHIC, PLANE, names_axes
from dm_mpi.formats.rows import folded, split_line, wrong_width
from dm_mpi.formats.table import Table, parse_table
from dm_mpi.formats.text import Dialect, listed, shown

_END_HEADINGS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("tail", "head"),
    ("start", "end"),
)
_DOUBTFUL_HEADINGS = re.compile(r"u v|i j|(\w+)1 \1[2]|(\w+)a \2b")
"""node1 and node2 may be headings or agents. They are headings if no edge has them."""
_WEIGHT_HEADINGS = ("weight", "weights", "value", "cost", "distance", "length", "w")
_ONE = re.compile(r"(1([.,]0*)?)?")
_FRACTION = re.compile(r"[+-]?\d*[.,]0*[1-9]\d*([eE][+-]?\d+)?")
_HEADER_CURE = "Add a header that calls the ends source and target"
_TOP_ROWS = 30
_ATTRIBUTES = re.compile(rb"[ \t,;]\{(?:'.*+|\}$)", re.MULTILINE)
"""networkx ends each line with a dictionary."""
_REMARK = re.compile(
    rb'^((?:[^\s,;"#]++ ++){2,3}|(?:[\d.]++[ \t,;]++){2,3})(?<=\s)#(?!N/A)[^"\n,;\t]*+$',
    re.MULTILINE,
)
"""A comment after an edge, where it cannot be the end of a name such as Room # 5."""


def read_graph_table(data: bytes, path: Path, dialect: Dialect) -> Loaded:
    """A table that lists edges or is an adjacency matrix."""
    if b"{" in data:
        data = _ATTRIBUTES.sub(_weight_alone, data)
    if b" #" in data or b"\t#" in data:
        data = _REMARK.sub(rb"\1", data)
    if plain := read_numbered_list(data, path):
        graph, notes = simplified(
            path, plain.names, plain.ends, directed=False, weighted=plain.weighted
        )
        first = [plain.names[end] for end in plain.ends[:2]]
        return graph, notes + _count_notes(path, first, graph.size, len(plain.ends) // 2)
    with _collector_paused():
        return _read_any_table(data, path, dialect)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching a million of them for some doubles the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _count_notes(path: Path, first: list[str], agents: int, rows: int) -> list[str]:
    """Some lists start with the numbers of nodes and edges, which look like any other edge."""
    if (
        rows > 3
        and first[1] == str(rows - 1)
        and first[0] in (str(agents - extra) for extra in range(3))
    ):
        return [f"{path}: the first row is read as an edge. If it holds counts, remove it."]
    return []


def _read_any_table(data: bytes, path: Path, dialect: Dialect) -> Loaded:
    table = parse_table(data, path, dialect, ragged=True)
    while not any(row[0] for row in table.rows):  # the table may start in a later column
        for row in table.rows:
            del row[0]
    for top, row in enumerate(table.rows[:_TOP_ROWS]):
        if columns := _end_columns(row, table.rows[:top], table.rows[top + 1 : top + _TOP_ROWS]):
            return _headed(_from_row(table, top), columns)
    first = table.rows[0]
    if names_axes(first, GEOGRAPHIC) or (
        names_axes(first, PLANE) and len(first) > 2 and "x" not in (row[0] for row in table.rows)
    ):
        raise _positions_given(table)
    title_notes = _title_notes(table, data)
    graph, notes = read_adjacency(table, data) or _unheaded(table)
    return graph, notes + title_notes


def _title_notes(table: Table, data: bytes) -> list[str]:
    """Without a header to show where the table starts, a title might be its first row."""
    notes = []
    for line, text in enumerate(data.split(b"\n", table.lines[0] - 1)[:-1], 1):
        cells = split_line(re.sub("[;\t]", ",", text.decode()), ",")
        if len(cells) - cells.count("") > 2:
            raise InputError(
                f"{table.path}, line {line}: {listed(cells)} does not fit the rows below. "
                "Give each row as many cells, or start a title with #."
            )
        if any(cells) and not cells[0].startswith("sep="):
            notes = [f"{table.path}: what is above line {table.lines[0]} is read as a title."]
    return notes


def _weight_alone(attributes: re.Match[bytes]) -> bytes:
    weight = re.search(rb"'weight': (?:np\.\w+\()?([\d.e+-]+)", attributes[0])
    return attributes[0][:1] + (weight[1] if weight else b"1")


def _from_row(table: Table, top: int) -> Table:
    return replace(table, rows=table.rows[top:], lines=table.lines[top:])


def _key(heading: str) -> str:
    """`from` for From, from_id and FromNodeId."""
    key = re.sub(r"[\W_]", "", folded(heading))
    return re.sub(r"(?<=..)(node)?(n?id|name)?$", "", key)


def _end_columns(
    row: list[str], above: list[list[str]], below: list[list[str]]
) -> tuple[int, int] | None:
    """The columns of the two ends, if `row` is a header: agents too may be called start and end."""
    keys = [_key(cell) for cell in row]
    for source, target in _END_HEADINGS:
        if source in keys and target in keys:
            columns = keys.index(source), keys.index(target)
            others = {cell for other in above + below if other != row for cell in other[:2]}
            is_prose = bool(below) and len(row) > 2 * len(below[0]) and max(columns) > 1
            if not is_prose and not others & {row[column] for column in columns}:
                return columns
    return None


def _headed(table: Table, columns: tuple[int, int]) -> Loaded:
    header, *rows = table.rows
    lines = table.lines[1:]
    if header in rows:  # files joined end to end
        lines = [line for row, line in zip(rows, lines, strict=True) if row != header]
        rows = [row for row in rows if row != header]
    for row, line in zip(rows, lines, strict=True):
        if len(row) > len(header):
            raise wrong_width(table.path, line, len(row), len(header), table.lines[0])

    def cells_under(headings: tuple[str, ...]) -> set[str]:
        found = [k for k, cell in enumerate(header) if _key(cell) in headings and k not in columns]
        return {row[column].lower() for column in found for row in rows if column < len(row)}

    weighted = not all(map(_ONE.fullmatch, cells_under(_WEIGHT_HEADINGS)))
    directed = "directed" in cells_under(("type",))
    return _graph(replace(table, rows=rows, lines=lines), columns, directed, weighted)


def _unheaded(table: Table) -> Loaded:
    """A list whose first two columns are the ends, perhaps under headings that we do not know."""
    first, where = table.rows[0], f"{table.path}, line {table.lines[0]}"
    body = _from_row(table, 1)
    stands_apart = bool(body.rows) and set(first[:2]).isdisjoint(
        chain.from_iterable(row[:2] for row in body.rows)
    )
    keys = [_key(cell) for cell in first[:2]]
    if stands_apart and (keys[0] == "id" or "weight" in keys):  # nodes, or edges with one end
        raise InputError(f"{where}: {listed(first)} names no ends of edges. {_HEADER_CURE}.")
    if stands_apart and _is_header(first, body.rows):
        graph, notes = _headed(table, (0, 1))
        return graph, [*notes, f"{where} is read as a header, with the ends {listed(first[:2])}."]
    _require_plain_edges(table)
    weighted = not all(map(_ONE.fullmatch, {row[2] for row in table.rows if len(row) > 2}))
    graph, notes = _graph(table, (0, 1), False, weighted)
    notes += _count_notes(table.path, first, graph.size, len(table.rows))
    if len(table.rows) == len(first) > 2 and all(map(is_number, first)):
        notes.append(
            f"{table.path} is read as a list of edges. If it is a matrix, name its columns."
        )
    elif stands_apart and not any(map(is_number, first)):
        notes.append(
            f"{where} is read as an edge between {listed(first[:2])}. "
            "If it is a header, call the ends source and target."
        )
    return graph, notes


def _is_header(first: list[str], below: list[list[str]]) -> bool:
    """Whether `first` is all words, where some column below is all numbers."""
    if len(first) < 2 or any(map(is_number, first)):
        return False
    sample = below[:_TOP_ROWS]
    numeric = [
        all(column < len(row) and is_number(row[column]) for row in sample)
        for column in range(len(first))
    ]
    is_usual = _DOUBTFUL_HEADINGS.fullmatch(f"{_key(first[0])} {_key(first[1])}")
    return bool(is_usual) or all(numeric[:2]) or any(numeric[2:])


def _require_plain_edges(table: Table) -> None:
    """Refuse what would pass for edges: positions, lists of neighbours, names with spaces."""
    rows = table.rows
    if all(len(row) == 3 and is_number(row[1]) and is_number(row[2]) for row in rows[:_TOP_ROWS]):
        ids = {row[0] for row in rows}
        if len(ids) == len(rows) and any(
            _FRACTION.fullmatch(row[1]) and row[1] not in ids for row in rows if len(row) > 1
        ):
            raise _positions_given(table)
    widths = set(map(len, rows))
    for row, line in zip(rows, table.lines, strict=True) if max(widths) > 2 else ():
        is_ragged = len(row) > 3 and len(widths) > 1
        has_words = len(row) > 2 and not (row[0].isdecimal() and row[1].isdecimal())
        if (
            is_ragged
            or len(row) > WIDEST_EDGE_LIST
            or (has_words and not all(is_number(cell) or is_missing(cell) for cell in row[2:]))
        ):
            raise InputError(
                f"{table.path}, line {line}: {listed(row)} is not two names and a weight. "
                f"{_HEADER_CURE}, give one edge a line, and quote names that have spaces."
            )


def _positions_given(table: Table) -> InputError:
    return InputError(
        f"{table.path} seems to hold positions, not edges. Give it as --positions, with "
        "--neighbors or --radius. If it does list edges, head their ends source and target."
    )


def _graph(table: Table, columns: tuple[int, int], directed: bool, weighted: bool) -> Loaded:
    require_size(table.path, 0, len(table.rows))
    index: dict[str, int] = {}
    left, right = sorted(columns)  # agent order is the order on the page
    try:
        cells = [cell for row in table.rows for cell in (row[left], row[right])]
    except IndexError:
        cells = [""]
    ends = np.array([index.setdefault(cell, len(index)) for cell in cells], np.int32)
    # NA is Namibia's name, but among numbers it is a gap.
    gaps = {name for name in index if not name[:1].isdigit() and is_missing(name)}
    if "" in index or (gaps and gaps != set(index) and all(map(is_number, index.keys() - gaps))):
        for row, line in zip(table.rows, table.lines, strict=True):
            if len(row) <= right or {row[left], row[right]} & (gaps & {""} or gaps):
                raise InputError(
                    f"{table.path}, line {line}: {shown(' '.join(row))} lacks an end, and an edge "
                    "has two. Complete the line, or remove it."
                )
    names = [from_text(name) for name in index]
    if len(set(names)) < len(names):
        names = list(index)
    graph, notes = simplified(table.path, names, ends, directed=directed, weighted=weighted)
    if twins := _look_alike(names):
        notes.append(
            f"{table.path}: {listed(twins)} are two agents. If they are one, spell it one way."
        )
    return graph, notes


def _look_alike(names: list[str]) -> tuple[str, str] | None:
    """Two names such as Rome and ROME, or 7 and 7.0. In an edge list, a slip makes a new agent."""
    if all(map(str.isdecimal, names)):
        return None
    seen: dict[str, str] = {}
    for name in names:
        earlier = seen.setdefault(folded(name).removesuffix(".0").removesuffix("."), name)
        if earlier != name:
            return earlier, name
    return None
