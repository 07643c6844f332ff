"""Which column of a table of positions names the agents, and which labels them."""

import re
from collections.abc import Collection, Mapping, Sequence

from dm_mpi.errors import InputError
from dm_mpi.formats.cells import from_text
from dm_mpi.formats.tables.rows import folded, words
from dm_mpi.formats.tables.table import Labels
from dm_mpi.formats.text import listed, shown

Cells = Mapping[int, list[str]]
"""The cells of each column that is no coordinate, by its place in the header."""

_HEIGHT_WORDS = {"z", "alt", "altitude", "elev", "elevation", "height", "depth"}
_LABEL_WORDS = {"name", "label", "title", "nom", "nombre", "nome", "naam", "stationsname"}
_NAME_WORDS = (
    {"id", "agent"},
    {"node", "station", "sensor", "mote", "site", "device", "code"},
    {"name", "label"},
)
"""What marks the column of names, the surest first."""
_KEY_WORDS = {"ref", "key", "no", "nr", "num", "number", "serial", "stn", "wmo", "icao", "index"}
_WITH_EXPONENT = re.compile(r"\d\.\d+e\+0\d|\d\.\d+e\+1[0-4]")


def as_names(column: Labels) -> list[str]:
    """A column's cells. MATLAB and NumPy save agent 12 as 1.2000e+01, which is 12 again here."""
    texts = list(map(from_text, column.texts))
    if all(_WITH_EXPONENT.fullmatch(text) and float(text).is_integer() for text in texts):
        texts = [str(int(float(text))) for text in texts]
    return Labels(texts, column.codes).cells()


def choose_id_column(header: Sequence[str], cells: Cells, where: str) -> tuple[int | None, str]:
    """The column of names, or None if there is none; and why, if its heading is not the reason."""
    others = [column for column in cells if not words(header[column]) & _HEIGHT_WORDS]
    marked = [column for known in _NAME_WORDS for column in _marked(header, others, known)]
    headed = [column for column in others if header[column]] or others  # not a data frame's index
    usual = next(iter(marked or headed), None)
    whole = [column for column in others if _names_all(cells[column])]
    if not marked and len(headed) > 1 and headed[0] > 1 + (not header[0]):
        raise InputError(
            f"{where}: any of {listed(header[column] for column in headed)} could name the "
            "agents. Say which with --id-column."
        )
    if usual is None or usual in whole or folded(header[usual]) in _NAME_WORDS[0]:
        return usual, ""
    keys = [column for column in headed if words(header[column]) & _KEY_WORDS]
    if words(header[usual]) & _LABEL_WORDS:
        keys += headed[:1]
    for column in (*marked, *keys):
        if column in whole:
            return column, f"{shown(header[usual])} has gaps or repeats"
    return usual, ""


def column_holding(cells: Cells, agents: Collection[str], usual: int | None) -> int | None:
    """A column that names every row, and holds far more of `agents` than the usual one does."""
    wanted = set(agents)
    matches = {column: len(wanted.intersection(cells[column])) for column in cells}
    best = max((c for c in cells if _names_all(cells[c])), key=matches.__getitem__, default=None)
    to_beat = 0 if usual is None else 2 * matches[usual]
    return best if best is not None and matches[best] > to_beat else None


def label_column(header: Sequence[str], cells: Cells, id_column: int | None) -> int | None:
    """The column of what people call the agents: `name`, else one such as `stop_name`."""
    others = [column for column in cells if column != id_column]
    found = _marked(header, others, _LABEL_WORDS)
    # country_name labels no station, and shows it by repeating.
    return next((c for c in found if 2 * len(set(cells[c]) - {""}) > _filled(cells[c])), None)


def _marked(header: Sequence[str], columns: list[int], known: set[str]) -> list[int]:
    """Those whose heading has a known word, and first those where it is the only word."""
    found = [column for column in columns if words(header[column]) & known]
    return sorted(found, key=lambda column: folded(header[column]) not in known)


def _names_all(cells: list[str]) -> bool:
    return len(set(cells) - {""}) == len(cells)


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")
