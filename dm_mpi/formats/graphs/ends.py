"""Which two columns of a table hold the ends of its edges."""

import re
from collections.abc import Iterator

from dm_mpi.formats.graphs.grid import CellGrid
from dm_mpi.formats.tables.numerals import is_number
from dm_mpi.formats.tables.rows import folded, words

Ends = tuple[int, int]

TOP_ROWS = 30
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
_SIDES = (
    *_END_HEADINGS,
    ("origin", "dest"),
    ("init", "term"),
    ("upstream", "downstream"),
    ("parent", "child"),
    ("u", "v"),
    ("i", "j"),
)
_SHORT_SIDES = (("f", "t"), ("a", "b"), ("0", "1"), ("1", "2"))
"""These mark an end only beside a word, as in fbus and node1."""
_NODE = "node|bus|(?:sub)?station|stop|site|junction|vertex|router|host|sensor|agent|device|airport"
_STEM = re.compile(f"(?:{_NODE}|id|name|number|no|code)*")
_LINK_WORDS = {"id", "line", "link", "edge", "branch", "pipe", "arc", "segment", "circuit"}
_MEASURE_WORDS = {"weight", "weights", "value", "cost", "distance", "length", "w"}


def heading_key(heading: str) -> str:
    """`from` for From, from_id and FromNodeId."""
    return re.sub(r"(?<=..)(node)?(n?id|name)?$", "", _compact(heading))


def is_weight(heading: str) -> bool:
    return heading_key(heading) in _MEASURE_WORDS


def named_ends(row: list[str], above: list[list[str]], below: list[list[str]]) -> Ends | None:
    """Columns such as source and target, if `row` is a header: agents too may be called so."""
    keys = list(map(heading_key, row))
    for source, target in _END_HEADINGS:
        if source in keys and target in keys:
            columns = keys.index(source), keys.index(target)
            others = {cell for other in above + below if other != row for cell in other[:2]}
            is_prose = bool(below) and len(row) > 2 * len(below[0]) and max(columns) > 1
            if not is_prose and not others & {row[column] for column in columns}:
                return columns
    return None


def likely_ends(grid: CellGrid) -> Ends | None:
    """The ends under a first row that is a header, though it does not say source and target."""
    header, *below = grid.rows(0, 1 + TOP_ROWS, whole=True)
    if not below or len(header) < 2 or _may_be_a_matrix(grid):
        return None
    if header[:3] == ["", "0", "1"]:  # a data frame without names, and its index
        return (1, 2) if len(header) < min(5, len(grid.table)) and _is_index(grid) else None
    if any(map(is_number, header)) or set(header) & {c for row in below for c in row[:3]} - {""}:
        return None
    for ends, stem in _paired_headings(header):
        # In a list without a header, node0 and node1 are followed by node2.
        is_data = ends == (0, 1) and stem and _compact(below[0][0]).startswith(stem)
        is_data = is_data and all(_compact(heading).startswith(stem) for heading in header[:2])
        is_sure = re.search(_NODE, stem) or _share_agents(grid, *ends)
        # Two columns at the left that share agents are the ends, and a later pair describes them.
        is_outdone = min(ends) > 1 and _share_agents(grid, 0, 1) and not _is_index(grid)
        if is_sure and not is_outdone and not is_data:
            return ends
    if len(header) > 2 and not header[0] and not header[1] and _share_agents(grid, 0, 1):
        return 0, 1
    if len(header) > 2 and not is_weight(header[2]) and _is_unique(grid, 0):
        if not header[0] and _is_index(grid) and len(header) != len(grid.table):
            return (1, 2) if _share_agents(grid, 1, 2) or len(header) == 3 else None
        if words(header[0]) <= _LINK_WORDS and header[0] and _share_agents(grid, 1, 2):
            return (1, 2) if _is_index(grid) or not _share_agents(grid, 0, 1) else None
    return None


def first_column_may_name_links(grid: CellGrid) -> bool:
    """Whether the second and third columns look more like ends than the first and second do."""
    columns = grid.table.labels
    if len(columns) < 3 or len(grid.table) < 3 or not _is_unique(grid, 0):
        return False
    second, third = (set(column.texts) for column in columns[1:3])
    return 2 * len(second & third) >= len(third) > 1 and not _share_agents(grid, 0, 1)


def _compact(heading: str) -> str:
    return re.sub(r"[\W_]", "", folded(heading))


def _paired_headings(header: list[str]) -> Iterator[tuple[Ends, str]]:
    """Columns such as From Bus and To Bus, with what their headings share."""
    keys = list(map(_compact, header))
    for first, key in enumerate(keys):
        for one, other in _SIDES + _SHORT_SIDES:
            for side in re.finditer(one, key):
                before, after = key[: side.start()], key[side.end() :]
                stem, twin = before + after, before + other + after
                is_marked = stem or (one, other) in _SIDES
                has_third = any(before + third + after in keys for third in "3c")
                if is_marked and twin in keys and _STEM.fullmatch(stem) and not has_third:
                    yield (first, keys.index(twin)), stem


def _body(grid: CellGrid, column: int) -> set[str]:
    return grid.take(slice(1, None)).table.labels[column].distinct() - {""}


def _share_agents(grid: CellGrid, one: int, other: int) -> bool:
    return not _body(grid, one).isdisjoint(_body(grid, other))


def _is_unique(grid: CellGrid, column: int) -> bool:
    return len(_body(grid, column)) == len(grid.table) - 1


def _is_index(grid: CellGrid) -> bool:
    """Whether the first column counts the rows upwards, as pandas and R do."""
    cells = grid.table.labels[0].cells()[1:]
    ascending = sorted(set(cells), key=lambda cell: (len(cell), cell))
    return all(map(str.isdecimal, cells)) and cells == ascending


def _may_be_a_matrix(grid: CellGrid) -> bool:
    """Whether a square with one value all along its diagonal lies below the first row."""
    size = len(grid.table) - 1
    if not 0 <= len(grid.table.labels) - size <= 1 or size < 2:
        return False
    columns = grid.table.labels[-size:]
    diagonal = {texts[codes[row]] for row, (texts, codes) in enumerate(columns, 1)}
    return len(diagonal) == 1 and diagonal <= {"", "0", "1", "0.0", "1.0"}
