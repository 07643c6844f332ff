"""What a column's heading and first cells suggest that it holds."""

from collections.abc import Sequence
from enum import Enum, auto

from dm_mpi.formats.tables.dates import read_date
from dm_mpi.formats.tables.numerals import Notation, is_number
from dm_mpi.formats.tables.rows import words
from dm_mpi.formats.tables.time_parts import parts_named
from dm_mpi.formats.tables.units import is_value, name_and_unit


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _set("time timestamp date datetime ts epoch datum zeit fecha iteration step sample hour day")
TIME_DETAIL = _set("utc gmt local unix stamp s ms seconds of")
AGENT = _set(
    "agent station sensor device entity node site mote meter logger buoy probe id stn host serial "
    "location stationid sensorid deviceid nodeid siteid moteid"
)
AGENT_DETAIL = _set("name label no nr number code")
UNIT = _set("unit units uom")
QUANTITY = _set("field variable parameter param quantity metric measurement element datatype")
QUANTITY_DETAIL = _set("name code cd id of")
VALUE = _set("value reading state val")
REMARK = _set(
    "flag flags status quality qc qa qualifier note notes comment comments remark remarks weekday"
)
NO_READING = _set(
    "lat latitude lon lng long longitude x y elevation elev altitude "
    "index record table row unnamed 0"
)


class Holds(Enum):
    NOTHING = auto()
    NUMBERS = auto()
    TIMES = auto()
    TEXT = auto()


def holds(cells: Sequence[str], notation: Notation) -> Holds:
    """What most of a column's `cells` are, leaving aside the missing ones."""
    values = list(map(notation.read, cells))
    odd = [cell for cell, value in zip(cells, values, strict=True) if value is None]
    present = sum(value == value for value in values)
    if not present:
        return Holds.NOTHING
    texts = [cell for cell in odd if not is_number(cell)]
    if 2 * len(texts) < present:
        return Holds.NUMBERS
    dates = sum(read_date(cell) is not None for cell in texts)
    return Holds.TIMES if 2 * dates > present else Holds.TEXT


def words_of(heading: str) -> set[str]:
    return words(name_and_unit(heading)[0])


def says(heading: str, known: frozenset[str], details: frozenset[str] = frozenset()) -> bool:
    """Whether a heading has only `known` words and any `details`: sensor_id, but not sensor_7."""
    own = words_of(heading)
    return bool(own & known) and own <= known | details


def names_a_unit(heading: str) -> bool:
    return says(heading, UNIT, QUANTITY | QUANTITY_DETAIL)


def names_a_quantity(heading: str) -> bool:
    return says(heading, QUANTITY, QUANTITY_DETAIL) or names_a_unit(heading)


def names_a_remark(heading: str) -> bool:
    return bool(words_of(heading) & REMARK)


def names_a_time(row: Sequence[str]) -> float:
    """1 for a row that can be a header because it has a usual heading of times, else 0."""
    if row[:1] == ["TS"]:  # the unit of a logger's timestamps
        return 0
    timed = "year" in parts_named(row[:9]) or any(says(cell, TIME, TIME_DETAIL) for cell in row[:9])
    # Agents may be numbers, but a title such as `Date,2024-01-31` has only one value.
    values = sum(map(is_value, row[:9]))
    return float(
        timed and len(row) > 1 and (not values or (values > 1 and len(set(row)) == len(row)))
    )
