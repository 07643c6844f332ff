"""Edge lists and edge tables, with or without a header."""

import re
from pathlib import Path

import numpy as np

from dm_mpi.errors import InputError
from dm_mpi.formats.cells import from_text
from dm_mpi.formats.graphs.adjacency_table import WIDEST_EDGE_LIST, read_adjacency
from dm_mpi.formats.graphs.grid import CellGrid
from dm_mpi.formats.graphs.positions import GEOGRAPHIC, PLANE, names_axes
from dm_mpi.formats.graphs.simplify import Loaded, require_size, simplified
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.numerals import is_missing, is_number
from dm_mpi.formats.tables.rows import folded, split_line, wrong_width
from dm_mpi.formats.tables.table import Labels, coded, numbering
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
    reader = TextReader(data, path, dialect)
    grid = CellGrid.read(reader)
    rows = grid.rows(0, 2 * _TOP_ROWS)
    for top, row in enumerate(rows[:_TOP_ROWS]):
        if columns := _end_columns(row, rows[:top], rows[top + 1 : top + _TOP_ROWS]):
            return _headed(grid.take(slice(top, None)), columns)
    if names_axes(rows[0], GEOGRAPHIC) or (
        names_axes(rows[0], PLANE) and len(rows[0]) > 2 and "x" not in grid.table.labels[0].texts
    ):
        raise _positions_given(path)
    title_notes = _title_notes(reader.head[: reader.header.line - 1], path)
    graph, notes = read_adjacency(grid) or _unheaded(grid)
    return graph, notes + title_notes


def _count_notes(path: Path, first: list[str], agents: int, rows: int) -> list[str]:
    """Some lists start with the numbers of nodes and edges, which look like any other edge."""
    if (
        rows > 3
        and first[1] == str(rows - 1)
        and first[0] in (str(agents - extra) for extra in range(3))
    ):
        return [f"{path}: the first row is read as an edge. If it holds counts, remove it."]
    return []


def _title_notes(above: list[str], path: Path) -> list[str]:
    """Without a header to show where the table starts, a title might be its first row."""
    notes = []
    for line, text in enumerate(above, 1):
        cells = split_line(re.sub("[;\t]", ",", text), ",")
        if len(cells) - cells.count("") > 2:
            raise InputError(
                f"{path}, line {line}: {listed(cells)} does not fit the rows below. "
                "Give each row as many cells, or start a title with #."
            )
        if any(cells) and not cells[0].startswith("sep="):
            notes = [f"{path}: what is above line {len(above) + 1} is read as a title."]
    return notes


def _weight_alone(attributes: re.Match[bytes]) -> bytes:
    weight = re.search(rb"'weight': (?:np\.\w+\()?([\d.e+-]+)", attributes[0])
    return attributes[0][:1] + (weight[1] if weight else b"1")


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


def _headed(grid: CellGrid, columns: tuple[int, int]) -> Loaded:
    (header,), line = grid.rows(0, 1), int(grid.table.lines[0])
    # The header comes again where files were joined end to end.
    is_header = np.all([column.codes == column.codes[0] for column in grid.table.labels], axis=0)
    grid = grid.take(~is_header)
    for row in np.flatnonzero(grid.widths > len(header))[:1]:
        raise wrong_width(grid.path, grid.table.lines[row], grid.widths[row], len(header), line)

    def cells_under(headings: tuple[str, ...]) -> set[str]:
        found = [k for k, cell in enumerate(header) if _key(cell) in headings and k not in columns]
        return {cell.lower() for column in found for cell in grid.table.labels[column].distinct()}

    weighted = not all(map(_ONE.fullmatch, cells_under(_WEIGHT_HEADINGS)))
    return _graph(grid, columns, "directed" in cells_under(("type",)), weighted)


def _unheaded(grid: CellGrid) -> Loaded:
    """A list whose first two columns are the ends, perhaps under headings that we do not know."""
    table, (first, *below) = grid.table, grid.rows(0, 1 + _TOP_ROWS)
    where = table.place(0)
    stands_apart = bool(below) and not any(c.holds(first[:2])[1:].any() for c in table.labels[:2])
    keys = [_key(cell) for cell in first[:2]]
    if stands_apart and (keys[0] == "id" or "weight" in keys):  # nodes, or edges with one end
        raise InputError(f"{where}: {listed(first)} names no ends of edges. {_HEADER_CURE}.")
    if stands_apart and _is_header(first, below):
        graph, notes = _headed(grid, (0, 1))
        return graph, [*notes, f"{where} is read as a header, with the ends {listed(first[:2])}."]
    _require_plain_edges(grid)
    weighted = not all(
        _ONE.fullmatch(text) for column in table.labels[2:3] for text in column.texts
    )
    graph, notes = _graph(grid, (0, 1), False, weighted)
    notes += _count_notes(grid.path, first, graph.size, len(table))
    if len(table) == len(first) > 2 and all(map(is_number, first)):
        notes.append(
            f"{grid.path} is read as a list of edges. If it is a matrix, name its columns."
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
    numeric = [
        all(column < len(row) and is_number(row[column]) for row in below)
        for column in range(len(first))
    ]
    is_usual = _DOUBTFUL_HEADINGS.fullmatch(f"{_key(first[0])} {_key(first[1])}")
    return bool(is_usual) or all(numeric[:2]) or any(numeric[2:])


def _require_plain_edges(grid: CellGrid) -> None:
    """Refuse what would pass for edges: positions, lists of neighbours, names with spaces."""
    columns, widths = grid.table.labels, grid.widths
    if all(len(r) == 3 and is_number(r[1]) and is_number(r[2]) for r in grid.rows(0, _TOP_ROWS)):
        ids = set(columns[0].texts)
        if len(ids) == len(widths) and any(map(_FRACTION.fullmatch, set(columns[1].texts) - ids)):
            raise _positions_given(grid.path)
    faulty = widths > (WIDEST_EDGE_LIST if widths.min() == widths.max() else 3)
    if len(columns) > 2:
        named = np.any([~c.holds(filter(str.isdecimal, c.texts)) for c in columns[:2]], axis=0)
        for column in columns[2:] if named.any() else ():
            words = (text for text in column.texts if not (is_number(text) or is_missing(text)))
            faulty |= named & column.holds(words)
    for row in np.flatnonzero(faulty)[:1]:
        raise InputError(
            f"{grid.table.place(row)}: {listed(grid.rows(row, row + 1)[0])} is not two names and "
            f"a weight. {_HEADER_CURE}, give one edge a line, and quote names that have spaces."
        )


def _positions_given(path: Path) -> InputError:
    return InputError(
        f"{path} seems to hold positions, not edges. Give it as --positions, with "
        "--neighbors or --radius. If it does list edges, head their ends source and target."
    )


def _graph(grid: CellGrid, columns: tuple[int, int], directed: bool, weighted: bool) -> Loaded:
    table, known = grid.table, numbering()
    require_size(grid.path, 0, len(table))
    blank = Labels([""], np.zeros(len(table), np.int32))
    pair = [[*table.labels, blank][column] for column in sorted(columns)]
    ends = np.column_stack([coded(texts, known)[codes] for texts, codes in pair]).ravel()
    # Agent order is the order on the page.
    first = np.full(len(known), len(ends))
    np.minimum.at(first, ends, np.arange(len(ends)))
    order = np.argsort(first).astype(np.int32)
    index = Labels(list(known), order[: np.count_nonzero(first < len(ends))]).cells()
    ends = np.argsort(order).astype(np.int32)[ends]
    # NA is Namibia's name, but among numbers it is a gap.
    gaps = {name for name in index if not name[:1].isdigit() and is_missing(name)}
    if "" in index or (gaps and gaps != set(index) and all(map(is_number, set(index) - gaps))):
        row = int(np.any([end.holds(gaps & {""} or gaps) for end in pair], axis=0).argmax())
        raise InputError(
            f"{table.place(row)}: {shown(' '.join(grid.rows(row, row + 1)[0]))} lacks an end, and "
            "an edge has two. Complete the line, or remove it."
        )
    names = [from_text(name) for name in index]
    if len(set(names)) < len(names):
        names = list(index)
    graph, notes = simplified(grid.path, names, ends, directed=directed, weighted=weighted)
    if twins := _look_alike(names):
        notes.append(
            f"{grid.path}: {listed(twins)} are two agents. If they are one, spell it one way."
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
