"""Take from a table what `Columns` asks for, whether it is long, wide or one agent's own."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.readings import headings
from dm_mpi.formats.readings.codes import Code, blank_codes, find_codes
from dm_mpi.formats.readings.columns import Columns, Finder
from dm_mpi.formats.readings.headings import Holds, holds, names_a_quantity, names_a_unit, says
from dm_mpi.formats.readings.quantities import NoRows, check_pooling, matching, may_tell_quantities
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.numerals import Notation
from dm_mpi.formats.tables.rows import folded
from dm_mpi.formats.tables.table import INDEX, Table, TableReader
from dm_mpi.formats.tables.typed import SomeRows
from dm_mpi.formats.tables.units import name_and_unit
from dm_mpi.formats.text import Dialect, counted, listed, shown


@dataclass(frozen=True, eq=False)
class Selection:
    table: Table
    """The target and the regressors, with the agents as labels in a long table."""
    wide: list[str] | None
    """A wide table's agents. Their columns stand in the target's place."""
    name: str
    unit: str
    codes: list[Code]
    notes: list[str]
    """They do not name the file, so that agents' own files can share them."""

    def without(self, codes: Sequence[float]) -> Selection:
        """With these codes missing too."""
        blank_codes(self.table.numbers, codes)
        left = [c for c in self.codes if c.value not in codes and float(c.text) not in codes]
        return replace(self, codes=left)


class Parsed:
    """What guessing has parsed, kept until the run asks for the same. A pipe gives it only once."""

    _kept: dict[object, tuple[Columns, Selection]] = {}

    @classmethod
    def keep(cls, source: Any, columns: Columns, dialect: Dialect, found: Selection) -> None:
        if isinstance(source, str | os.PathLike):
            cls._kept[_identity(source, columns, dialect)] = columns, found

    @classmethod
    def take(cls, source: Any, columns: Columns, dialect: Dialect) -> Selection | None:
        if not cls._kept or not isinstance(source, str | os.PathLike):
            return None
        kept = cls._kept.pop(_identity(source, columns, dialect), None)
        if kept is None or not set(kept[0].codes) <= set(columns.codes):
            return None
        return kept[1].without(columns.codes)

    @classmethod
    def forget(cls) -> None:
        cls._kept.clear()


def _identity(source: Any, columns: Columns, dialect: Dialect) -> object:
    path = Path(source).absolute()
    version = (path.stat().st_mtime_ns, path.stat().st_size) if os.path.isfile(path) else None  # noqa: PTH113
    wanted = columns.target, columns.regressors, columns.agent, columns.time, columns.where
    return path, version, wanted, columns.dialect(dialect)


def select(
    reader: TableReader,
    columns: Columns,
    dialect: Dialect,
    names: Sequence[str] | None = None,
    own_file: bool = False,
) -> Selection:
    """`names` are the graph's agents, if it is known. An agent's `own_file` has no agent column."""
    finder, notes = Finder(reader.names, reader.where), list[str]()
    if isinstance(reader, TextReader):
        reader.holds_samples = True
    conditions = {finder.place("--where", name): v for name, v in columns.conditions.items()}
    wide = None if own_file else _wide_columns(reader, finder, columns, names, notes)
    numbers = finder.numbers(columns) if wide is None else [*wide, *finder.regressors(columns)]
    agent = [] if own_file or wide is not None else [finder.agent(columns)]
    time = finder.time(columns)
    telling = list(conditions)
    if others := set(range(len(reader.names))).difference(numbers, agent, time, conditions):
        sample = reader.sample()
        others = {at for at in others if reader.names[at]}
        telling += [
            at for at in sorted(others) if may_tell_quantities(reader.names[at], sample[at])
        ]

    table = _read(reader, numbers, [*agent, *telling], time, conditions, columns.dialect(dialect))
    kinds = dict(zip((finder.names[at] for at in telling), table.labels[len(agent) :], strict=True))
    table = replace(table, labels=[column.tidied() for column in table.labels[: len(agent)]])
    chosen = [finder.names[at] for at in conditions]
    notes += check_pooling(table, kinds, chosen, reader.where) if len(table) else []

    targets = len(numbers) - len(columns.regressors)
    described = [
        name_and_unit(finder.names[at], table.units.get(at, "")) for at in numbers[:targets]
    ]
    name = described[0][0] if wide is None else columns.target
    units = {unit for _, unit in described if unit}
    for heading, column in kinds.items():
        if names_a_quantity(heading) and len(values := column.distinct() - {""}) == 1:
            if names_a_unit(heading):
                units = units or values
            elif not name or says(name, headings.VALUE) or heading in chosen:
                (name,) = values
    if len(units) > 1:
        notes.append(different_units(units))

    blank_codes(table.numbers, columns.codes)
    codes = find_codes(finder.names[numbers[0]] if wide is None else "", table.numbers[:, :targets])
    for at in range(targets, len(numbers)):
        codes += find_codes(finder.names[numbers[at]], table.numbers[:, at])
    agents = None if wide is None else list(wide.values())
    unit = units.pop() if len(units) == 1 else ""
    return Selection(table, agents, name, unit, codes, [*reader.notes, *notes])


def different_units(units: set[str]) -> str:
    return f"The agents' units differ, and were not converted: {listed(sorted(units))}."


def _read(
    reader: TableReader,
    numbers: list[int],
    labels: list[int],
    time: list[int],
    conditions: dict[int, list[str]],
    dialect: Dialect,
) -> Table:
    """The rows that meet the `conditions`, whose columns are among the `labels`."""

    def picked(table: Table, columns: list[int]) -> NDArray[np.bool_]:
        kept = np.ones(len(table), bool)
        for at, allowed in conditions.items():
            column = table.labels[columns.index(at)]
            kept &= matching(column, allowed)
            if len(table) and not kept.any():
                raise NoRows(
                    f"{reader.where}: --where leaves no row with {listed(allowed)} in "
                    f"{shown(reader.names[at])}. That column has {listed(column.texts)}."
                )
        return kept

    if not conditions:
        return reader.read(numbers, labels, time)
    try:
        table = reader.read(numbers, labels, time)
    except InputError:
        # The rows left out may hold words where the others hold numbers.
        every = list(dict.fromkeys([*labels, *numbers, *time]))
        table = reader.read(labels=every)
        some = SomeRows(reader, table, every, picked(table, every), dialect)
        return some.read(numbers, labels, time)
    return table.take(picked(table, labels))


def agents_in_header(header: Sequence[str], names: Sequence[str]) -> dict[int, str]:
    """The columns that are headed by an agent's name, perhaps with a unit after it."""
    known = set(map(folded, names))
    found: dict[int, str] = {}
    for at, heading in enumerate(header):
        for name in (heading, name_and_unit(heading)[0]):
            if name and folded(name) in known:
                found.setdefault(at, name)
    return found


def _wide_columns(
    reader: TableReader,
    finder: Finder,
    columns: Columns,
    names: Sequence[str] | None,
    notes: list[str],
) -> dict[int, str] | None:
    """The agent of each column, if the table is wide."""
    has_agents = columns.agent is not None or finder.find("agent") is not None
    if columns.target and (has_agents or finder.find(columns.target) is not None):
        return None
    if has_agents:
        raise finder.refusal("give --target, the column that the agents model.")
    where = (finder.place("--where", name) for name in columns.conditions)
    taken = {*finder.time(columns), *finder.regressors(columns), *where}
    found = {} if names is None else agents_in_header(reader.names, names)
    found = {at: name for at, name in found.items() if at not in taken}
    others = {}
    if len(found) + len(taken) < len(reader.names):
        for at, cells in enumerate(reader.sample()):
            if at not in taken and at not in found and is_sensor(finder.names[at], cells):
                others[at] = name_and_unit(finder.names[at])[0]
    if names is None:
        bare = len(set(others.values())) == len(others)
        found, others = {at: name if bare else finder.names[at] for at, name in others.items()}, {}
    if len(found) < (min(2, len(names)) if names else 2):
        if columns.target:
            return None
        raise finder.refusal(
            "give --target and --agent-column, the columns of the readings and of whose they are; "
            "or head a column with each agent's name"
            + (f", such as {listed(names[:3])}." if names else ".")
        )
    for name, count in Counter(found.values()).items():
        if count > 1:
            raise finder.refusal(f"agent {shown(name)} has two columns. Keep one.")
    notes.append(f"Read the table as wide: a column for each of {counted(len(found), 'agent')}.")
    if others:
        notes.append(f"Left out the columns that are not in the graph: {listed(others.values())}.")
    return found


def is_sensor(heading: str, cells: Sequence[str]) -> bool:
    """Whether a wide table's column may be an agent's."""
    is_other = heading in (INDEX, "") or says(heading, headings.TIME, headings.TIME_DETAIL)
    is_other |= len(heading) > 1 and says(heading, headings.NO_READING | headings.REMARK)
    return not is_other and holds(cells, Notation()) in (Holds.NUMBERS, Holds.NOTHING)
