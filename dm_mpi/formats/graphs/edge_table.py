"""Edge lists and edge tables, with or without a header.

Without --ends, a pair of headings such as From Bus and To Bus names the ends. Other words above
numbers are a header too: the ends then come first, or after a link's id or a row's number. A first
row of words that no other edge uses is an edge. Each of these gets a note. A square up to 4 by 4
that starts with two columns of whole numbers holds edges, unless its diagonal is zero or it has
three or more rows of only 0 and 1.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import filterfalse
from pathlib import Path

import numpy as np

from dm_mpi.errors import InputError
from dm_mpi.formats.cells import from_text
from dm_mpi.formats.graphs.adjacency_table import WIDEST_EDGE_LIST, read_adjacency
from dm_mpi.formats.graphs.axes import GEOGRAPHIC, PLANE, names_axes
from dm_mpi.formats.graphs.ends import (
    TOP_ROWS,
    Ends,
    first_column_may_name_links,
    heading_key,
    is_weight,
    likely_ends,
    named_ends,
)
from dm_mpi.formats.graphs.grid import CellGrid
from dm_mpi.formats.graphs.headings import given_column, is_column_number
from dm_mpi.formats.graphs.simplify import Loaded, require_size, simplified
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.header import naming_all
from dm_mpi.formats.tables.numerals import is_missing, is_number
from dm_mpi.formats.tables.registry import is_binary_table, open_bytes
from dm_mpi.formats.tables.rows import folded, wrong_width
from dm_mpi.formats.tables.splitter import split_line
from dm_mpi.formats.tables.table import Labels, coded, numbering
from dm_mpi.formats.text import Dialect, listed, shown

_DOUBTFUL_HEADINGS = re.compile(r"u v|i j|(\w+)1 \1[2]|(\w+)a \2b")
"""node1 and node2 may be headings or agents. They are headings if no edge has them."""
_ONE = re.compile(r"(1([.,]0*)?)?")
_FRACTION = re.compile(r"[+-]?\d*[.,]0*[1-9]\d*([eE][+-]?\d+)?")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_HEADER_CURE = "Name the ends with --ends A,B, or head them source and target"
_ATTRIBUTES = re.compile(rb"[ \t,;]\{(?:'.*+|\}$)", re.MULTILINE)
"""networkx ends each line with a dictionary."""
_REMARK = re.compile(
    rb'^((?:[^\s,;"#]++ ++){2,3}|(?:[\d.]++[ \t,;]++){2,3})(?<=\s)#(?!N/A)[^"\n,;\t]*+$',
    re.MULTILINE,
)
"""A comment after an edge, where it cannot be the end of a name such as Room # 5."""


def read_graph_table(data: bytes, path: Path, dialect: Dialect, ends: Sequence[str]) -> Loaded:
    """A table that lists edges or is an adjacency matrix. `ends` is what --ends gave, if any."""
    if not is_binary_table(data):
        if b"{" in data:
            data = _ATTRIBUTES.sub(_weight_alone, data)
        if b" #" in data or b"\t#" in data:
            data = _REMARK.sub(rb"\1", data)
    headings = [end for end in ends if not is_column_number(end)]
    reader = open_bytes(data, path, dialect, naming_all(*headings) if headings else None)
    grid = CellGrid.read(reader)
    if ends:
        graph, notes = _with_given_ends(grid, ends, is_headed=bool(headings))
    else:
        above = reader.head[: reader.header.line - 1] if isinstance(reader, TextReader) else []
        graph, notes = _by_its_shape(grid, above)
    return graph, reader.notes + notes


def _by_its_shape(grid: CellGrid, above: list[str]) -> Loaded:
    """`above` is the lines above the grid."""
    rows = grid.rows(0, 2 * TOP_ROWS)
    for top, row in enumerate(rows[:TOP_ROWS]):
        if columns := named_ends(row, rows[:top], rows[top + 1 : top + TOP_ROWS]):
            return _headed(grid.take(slice(top, None)), columns)
    if names_axes(rows[0], GEOGRAPHIC) or (
        names_axes(rows[0], PLANE) and len(rows[0]) > 2 and "x" not in grid.table.labels[0].texts
    ):
        raise _positions_given(grid.path)
    title_notes = _title_notes(above, grid.path)
    if columns := likely_ends(grid):
        graph, notes = _headed_by_guess(grid, columns)
    else:
        graph, notes = read_adjacency(grid) or _unheaded(grid)
    return graph, notes + title_notes


def _with_given_ends(grid: CellGrid, ends: Sequence[str], is_headed: bool) -> Loaded:
    (first, *below), where = grid.rows(0, 1 + TOP_ROWS, whole=True), grid.table.place(0)
    source, target = (given_column("--ends", end, first, where) for end in ends)
    if source == target:
        raise InputError(f"--ends gives column {source + 1} twice. Give two columns.")
    cells = [first[source], first[target]]
    if is_headed or not any(cells) or named_ends(cells, [], []):
        return _headed(grid, (source, target))
    stands_apart = _stands_apart(grid, (source, target))
    if stands_apart and (likely_ends(grid) or _is_header(first, below)):
        return _headed_by_guess(grid, (source, target))
    graph, notes = _graph(grid, (source, target), False, False)
    if stands_apart and not any(map(is_number, cells)):
        notes.append(_maybe_a_header(where, cells))
    return graph, notes


def _stands_apart(grid: CellGrid, columns: Ends) -> bool:
    """Whether there are other rows, and none has an end that the first row has."""
    pair = [labels for column, labels in enumerate(grid.table.labels) if column in columns]
    cells = [texts[codes[0]] for texts, codes in pair]
    return len(grid.table) > 1 and not any(labels.holds(cells)[1:].any() for labels in pair)


def _maybe_a_header(where: str, cells: list[str]) -> str:
    return (
        f"{where} is read as an edge between {listed(cells)}. "
        "If it is a header, give these headings as --ends."
    )


def _headed_by_guess(grid: CellGrid, columns: Ends) -> Loaded:
    graph, notes = _headed(grid, columns)
    headings = [grid.rows(0, 1, whole=True)[0][column] for column in columns]
    ends = listed(headings) if all(headings) else "in columns {} and {}".format(*np.add(columns, 1))
    note = f"{grid.table.place(0)} is read as a header, with the ends {ends}."
    return graph, [*notes, note + " --ends chooses others." * (len(grid.table.labels) > 2)]


def _count_notes(path: str, first: list[str], agents: int, rows: int) -> list[str]:
    """Some lists start with the numbers of nodes and edges, which look like any other edge."""
    if (
        rows > 3
        and first[1] == str(rows - 1)
        and first[0] in (str(agents - extra) for extra in range(3))
    ):
        return [f"{path}: the first row is read as an edge. If it holds counts, remove it."]
    return []


def _title_notes(above: list[str], path: str) -> list[str]:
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


def _headed(grid: CellGrid, columns: Ends) -> Loaded:
    (header,), line = grid.rows(0, 1), int(grid.table.lines[0])
    # The header comes again where files were joined end to end.
    is_header = np.all([column.codes == column.codes[0] for column in grid.table.labels], axis=0)
    grid, notes = grid.take(~is_header), []
    if 0 not in columns and len(grid.table) and _TOTAL.fullmatch(grid.rows(-1, None, True)[0][0]):
        notes.append(f"{grid.table.place(-1)} is left out, as a row of totals.")
        grid = grid.take(slice(-1))
    width = max(len(header), max(columns) + 1)
    for row in np.flatnonzero(grid.widths > width)[:1]:
        raise wrong_width(Path(grid.path), grid.table.lines[row], grid.widths[row], width, line)

    def cells_under(fits: Callable[[str], bool]) -> set[str]:
        found = [k for k, cell in enumerate(header) if fits(cell) and k not in columns]
        return {cell.lower() for column in found for cell in grid.table.labels[column].distinct()}

    weighted = not all(map(_ONE.fullmatch, cells_under(is_weight)))
    directed = "directed" in cells_under(lambda heading: heading_key(heading) == "type")
    graph, graph_notes = _graph(grid, columns, directed, weighted)
    return graph, graph_notes + notes


def _unheaded(grid: CellGrid) -> Loaded:
    """A list whose first two columns are the ends, perhaps under headings that we do not know."""
    table, (first, *below) = grid.table, grid.rows(0, 1 + TOP_ROWS)
    where = table.place(0)
    stands_apart = _stands_apart(grid, (0, 1))
    keys = [heading_key(cell) for cell in first[:2]]
    if stands_apart and (keys[0] == "id" or "weight" in keys):  # nodes, or edges with one end
        raise InputError(f"{where}: {listed(first)} names no ends of edges. {_HEADER_CURE}.")
    if stands_apart and _is_header(first, below):
        graph, notes = _headed_by_guess(grid, (0, 1))
        return graph, notes + _link_name_notes(grid)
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
        notes.append(_maybe_a_header(where, first[:2]))
    return graph, notes + _link_name_notes(grid)


def _link_name_notes(grid: CellGrid) -> list[str]:
    note = f"{grid.path}: column 1 is read as an end. If it names the links, give --ends 2,3."
    return [note] if first_column_may_name_links(grid) else []


def _is_header(first: list[str], below: list[list[str]]) -> bool:
    """Whether `first` is all words, where some column below is all numbers."""
    if len(first) < 2 or any(map(is_number, first)):
        return False
    numeric = [
        all(column < len(row) and is_number(row[column]) for row in below)
        for column in range(len(first))
    ]
    is_usual = _DOUBTFUL_HEADINGS.fullmatch(f"{heading_key(first[0])} {heading_key(first[1])}")
    return bool(is_usual) or all(numeric[:2]) or any(numeric[2:])


def _require_plain_edges(grid: CellGrid) -> None:
    """Refuse what would pass for edges: positions, lists of neighbours, names with spaces."""
    columns, widths = grid.table.labels, grid.widths
    if all(len(r) == 3 and is_number(r[1]) and is_number(r[2]) for r in grid.rows(0, TOP_ROWS)):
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
            f"a weight. {_HEADER_CURE}; give one edge a line, and quote names that have spaces."
        )


def _positions_given(path: str) -> InputError:
    return InputError(
        f"{path} seems to hold positions, not edges. Give it as --positions, with "
        "--neighbors or --radius. If it does list edges, name their ends with --ends A,B."
    )


def _graph(grid: CellGrid, columns: Ends, directed: bool, weighted: bool) -> Loaded:
    table, known = grid.table, numbering()
    require_size(grid.path, 0, len(table))
    blank = Labels([""], np.zeros(len(table), np.int32))
    pair = [[*table.labels, blank][column] for column in sorted(columns)]
    ends = np.column_stack([coded(texts, known)[codes] for texts, codes in pair]).ravel()
    index, ends = Labels(list(known), ends).in_order_of_rows()  # the order on the page
    del known
    # NA is Namibia's name, but among numbers it is a gap.
    gaps = set(filter(is_missing, filterfalse(str.isdigit, index)))
    if "" in index or (gaps and gaps != set(index) and all(map(is_number, set(index) - gaps))):
        row = int(np.any([end.holds(gaps & {""} or gaps) for end in pair], axis=0).argmax())
        raise InputError(
            f"{table.place(row)}: {shown(' '.join(grid.rows(row, row + 1)[0]))} lacks an end, and "
            "an edge has two. Complete the line, or remove it."
        )
    names = list(map(from_text, index)) if "'" in "".join(index) else index
    if names is not index and len(set(names)) < len(names):
        names = index
    spelled = _one_spelling(names)
    respelled = [name for name, plain in zip(names, spelled, strict=True) if name != plain]
    if respelled:
        names, merged = Labels.of(spelled)
        ends = merged[ends]
    graph, notes = simplified(grid.path, names, ends, directed=directed, weighted=weighted)
    if respelled:
        notes.append(f"{grid.path}: read {listed(respelled, 3)} without the unusual spaces.")
    if twins := _look_alike(names):
        notes.append(
            f"{grid.path}: {listed(twins)} are two agents. If they are one, spell it one way."
        )
    return graph, notes


def _one_spelling(names: list[str]) -> list[str]:
    """Names that differ only in what cannot be seen, such as a no-break space, are one name."""
    if all(map(str.isascii, names)):
        return names
    plain = [re.sub(r"\s", " ", re.sub("[\u200b\u2060\ufeff\xad]", "", name)) for name in names]
    spellings = Counter(plain)
    return [
        new if new and spellings[new] > 1 else old for old, new in zip(names, plain, strict=True)
    ]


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
