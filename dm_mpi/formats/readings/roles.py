"""Which columns hold the time, the agent and the reading, where the user has not said."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from dm_mpi.errors import InputError
from dm_mpi.formats.readings import headings
from dm_mpi.formats.readings.columns import Columns, Finder
from dm_mpi.formats.readings.headings import (
    Holds,
    holds,
    names_a_quantity,
    names_a_remark,
    says,
    words_of,
)
from dm_mpi.formats.readings.selection import agents_in_header
from dm_mpi.formats.tables.numerals import Notation
from dm_mpi.formats.tables.rows import folded
from dm_mpi.formats.tables.table import TableReader
from dm_mpi.formats.tables.time_parts import parts_named
from dm_mpi.formats.text import Dialect, listed, shown


def guess_columns(
    reader: TableReader,
    columns: Columns,
    dialect: Dialect,
    names: Sequence[str] | None,
    notes: list[str],
    own_file: bool = False,
) -> Columns:
    """`columns` with each role that has one candidate. A wide table gets no target and no agent."""
    free = _FreeColumns(reader, columns, Notation.given(columns.dialect(dialect)))
    if columns.time is None:
        if time := free.time():
            columns = replace(columns, time=",".join(time))
            notes.append(f"Took the time from {listed(time)} (--time-column).")
        else:
            notes.append("Found no column of times, so rows count in their order (--time-column).")
    if not own_file and columns.agent is None and free.finder.find("agent") is None:
        if (agent := free.agent(names)) is None:
            return columns
        columns = replace(columns, agent=agent)
        notes.append(f"Took the agents' names from {shown(agent)} (--agent-column).")
    if not columns.target:
        columns = replace(columns, target=free.reading())
        notes.append(f"Took the reading from {shown(columns.target)} (--target).")
    return columns


class _FreeColumns:
    """The columns without a role. Each guess takes its own out."""

    def __init__(self, reader: TableReader, columns: Columns, notation: Notation) -> None:
        self.finder, self._where = Finder(reader.names, reader.where), reader.where
        self._names, self._cells = self.finder.names, reader.sample()
        named = [columns.target, columns.agent or "agent", *columns.regressors, *columns.conditions]
        taken = {*map(self.finder.find, filter(None, named)), *self.finder.time(columns)}
        self._free = {
            at: holds(cells, notation)
            for at, cells in enumerate(self._cells)
            if at not in taken and self._names[at]
        }

    def time(self) -> list[str]:
        stamps = self._holding(Holds.TIMES)
        clocks = [at for at in stamps if any(":" in cell[:3] for cell in self._cells[at])]
        dates = [at for at in stamps if at not in clocks]
        numbers = self._holding(Holds.NUMBERS)
        counters = [at for at in numbers if self._says(at, headings.TIME, headings.TIME_DETAIL)]
        parts: dict[str | None, int] = {}
        for at, part in enumerate(parts_named(self._names)):
            if part and self._free.get(at) in (Holds.NUMBERS, Holds.TEXT):
                parts.setdefault(part, at)
        if "hour" not in parts:  # min is then rather a minimum
            parts = {part: at for part, at in parts.items() if part not in ("minute", "second")}
        hours = [parts[part] for part in ("hhmm", "hour", "minute", "second") if part in parts]
        dates = dates or [at for at in counters if words_of(self._names[at]) == {"date"}]
        if dates:
            is_usual = self._saying(headings.TIME, headings.TIME_DETAIL)
            found = [self._one(dates, "the time", "--time-column", self._varies, is_usual)]
            days = (cell.partition(" 00:00:00")[0] for cell in self._cells[found[0]])
            if not any(":" in day or "T" in day[8:11] for day in days):
                found += (
                    [self._one(clocks, "the time of day", "--time-column")] if clocks else hours
                )
        elif "year" in parts and len(parts) > 1:
            found = sorted({*parts.values()} - {*(hours if clocks else ())}) + clocks[:1]
        elif clocks or counters:
            found = [self._one(clocks or counters, "the time", "--time-column")]
        else:
            return []
        for at in {*found, *parts.values(), *counters} if dates else found:
            del self._free[at]
        return [self._names[at] for at in found]

    def agent(self, names: Sequence[str] | None) -> str | None:
        """None for a wide table."""
        numbers = self._holding(Holds.NUMBERS)
        headed = agents_in_header(self._names, names or ()).keys() & self._free.keys()
        if len(headed) > 1 and 2 * len(headed) > len(numbers):
            return None
        known = set(map(folded, names or ()))

        def is_in_graph(at: int) -> bool:
            cells = set(self._cells[at])
            return 2 * sum(folded(cell) in known for cell in cells) > len(cells)

        is_usual = self._saying(headings.AGENT, headings.AGENT_DETAIL)
        found = [at for at in self._holding(Holds.TEXT) if not self._describes(at)]
        found += [
            at for at in numbers if is_usual(at) and all("." not in c for c in self._cells[at])
        ]
        if not found and len(headed) < 2:
            found = list(filter(is_in_graph, numbers))
        if not found:
            return None

        def is_id(at: int) -> bool:
            return not words_of(self._names[at]) & {"name", "label", "location", "site", "host"}

        def is_no_counter(at: int) -> bool:
            return words_of(self._names[at]) != {"id"}

        tests = is_in_graph, is_usual, is_no_counter, is_id
        at = self._one(found, "the agents' names", "--agent-column", *tests)
        del self._free[at]
        return self._names[at]

    def reading(self) -> str:
        is_value = self._saying(headings.VALUE)
        others = headings.NO_READING | headings.AGENT | headings.AGENT_DETAIL
        # A column that is empty in the rows seen may be filled in others.
        found = [
            at
            for at, kind in self._free.items()
            if (kind in (Holds.NUMBERS, Holds.NOTHING) or (kind is Holds.TEXT and is_value(at)))
            and not self._describes(at)
        ]
        found = [at for at in found if not self._says(at, others)] or found
        if not found:
            raise self.finder.refusal("no column holds numbers that could be the readings.")

        def is_filled(at: int) -> bool:
            return self._free[at] is Holds.NUMBERS

        return self._names[self._one(found, "the reading", "--target", is_filled, is_value)]

    def _one(self, found: list[int], role: str, flag: str, *tests: Callable[[int], bool]) -> int:
        """The only one of `found`, after each of the `tests` that some pass has narrowed them."""
        for test in tests:
            found = list(filter(test, found)) or found
        if len(found) > 1:
            names = [self._names[at] for at in found]
            raise InputError(
                f"{self._where}: any of {listed(names, 30)} could be {role}. Choose one, as in "
                f"{flag} {names[0] if names[0].isidentifier() else shown(names[0])}."
            )
        return found[0]

    def _holding(self, kind: Holds) -> list[int]:
        return [at for at, found in self._free.items() if found is kind]

    def _says(self, at: int, *words: frozenset[str]) -> bool:
        return says(self._names[at], *words)

    def _saying(self, *words: frozenset[str]) -> Callable[[int], bool]:
        return lambda at: self._says(at, *words)

    def _describes(self, at: int) -> bool:
        return names_a_quantity(self._names[at]) or names_a_remark(self._names[at])

    def _varies(self, at: int) -> bool:
        return len(set(self._cells[at])) > 1
