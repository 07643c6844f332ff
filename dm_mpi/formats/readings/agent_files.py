"""A file for each agent, named by a pattern such as DIR/{agent}.csv."""

from __future__ import annotations

import stat
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.arranging import arranged, on_timeline, ordered, sharing_notes
from dm_mpi.formats.readings.codes import Code, merged_codes
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.patterns import agent_path, file_mode, no_file
from dm_mpi.formats.readings.quantities import NoRows
from dm_mpi.formats.readings.selection import Parsed, Selection, different_units, select
from dm_mpi.formats.readings.timeline import Timeline
from dm_mpi.formats.tables.registry import open_bytes
from dm_mpi.formats.text import Dialect, is_blank, read_bytes, shown
from dm_mpi.world.samples import Readings, TimeKind


def is_live(pattern: str | Path, names: Sequence[str]) -> bool:
    """Whether any of these agents' files is a named pipe. Opens none of them."""
    return any(stat.S_ISFIFO(file_mode(agent_path(pattern, name)) or 0) for name in names)


@dataclass(frozen=True, eq=False)
class FileFacts:
    """What every rank must know of all the files, before it can arrange its own."""

    times: Floats
    kinds: set[TimeKind]
    names: set[str]
    units: set[str]
    most_rows: int
    codes: list[Code]
    notes: set[str]
    refusals: list[str] = field(default_factory=list)
    """Why --where left a file no row, for one such file."""

    @staticmethod
    def merged(parts: Sequence[FileFacts]) -> FileFacts:
        """The same however the files were shared out."""
        return FileFacts(
            np.unique(np.concatenate([np.empty(0), *(part.times for part in parts)])),
            {kind for part in parts for kind in part.kinds},
            {name for part in parts for name in part.names},
            {unit for part in parts for unit in part.units if unit},
            max((part.most_rows for part in parts), default=0),
            merged_codes([code for part in parts for code in part.codes]),
            {note for part in parts for note in part.notes},
            sorted(text for part in parts for text in part.refusals)[:1],
        )


class AgentFiles:
    """Reads the files of the agents called `names`, and no others."""

    def __init__(
        self, pattern: str | Path, columns: Columns, names: Sequence[str], dialect: Dialect
    ) -> None:
        columns.check()
        self._pattern, self._columns, self._dialect = pattern, columns, dialect
        self.notes: list[str] = []
        """On single files. Those on all of them come with the readings, alike on every rank."""
        self._refusals: list[str] = []
        self.files: dict[str, tuple[Selection, NDArray[np.int64]] | None] = {}
        """Each agent's rows and their order."""
        each = []
        for name in names:
            self.files[name] = None
            if found := self._read(name):
                table, agents = found.table, np.zeros(len(found.table), np.int32)
                order = ordered(table, agents, [name], self.notes, columns.every is not None)
                self.files[name] = found, order
                times = np.empty(0) if table.times is None else table.times[order]
                kinds = {table.time_kind} if table.time_kind else set()
                about = {found.name}, {found.unit}, len(order), found.codes, set(found.notes)
                each.append(FileFacts(times, kinds, *about))
        Parsed.forget()
        self.facts = replace(FileFacts.merged(each), refusals=self._refusals[:1])

    def readings(self, facts: FileFacts) -> Readings:
        """Given the `facts` of all ranks."""
        if len(kinds := [kind.value for kind in TimeKind if kind in facts.kinds]) > 1:
            raise InputError(
                f"{self._pattern}: the time is {kinds[0]} in some files and {kinds[1]} in others. "
                "Write all times one way."
            )
        columns, timeline = self._columns, None
        notes = [*sorted(facts.notes), *(code.note() for code in facts.codes)]
        if len(facts.units) > 1:
            notes.append(different_units(facts.units))
        if columns.time is not None:
            timeline = Timeline.of(facts.times, next(iter(facts.kinds), None), columns.every)
            notes += sharing_notes(timeline, facts.most_rows)
        counts, iterations, values = [0], [np.empty(0, np.int64)], [np.empty((0, columns.width))]
        for name in self.files:
            part = self._take(name, timeline)
            counts.append(len(part.values) if part else 0)
            if part:
                iterations.append(part.iteration)
                values.append(part.values)
        whole = Readings(
            np.cumsum(counts),
            np.concatenate(iterations),
            np.concatenate(values),
            facts.most_rows if timeline is None else len(timeline.times),
            notes,
            name=min(facts.names, default=columns.target),
            unit=min(facts.units) if len(facts.units) == 1 else "",
        )
        return replace(whole, times=timeline.times, time_kind=timeline.kind) if timeline else whole

    def _take(self, name: str, timeline: Timeline | None) -> Readings | None:
        """An agent's readings. Its rows are let go."""
        if (file := self.files[name]) is None:
            return None
        (found, order), self.files[name] = file, None
        rows, agents = found.table.take(order), np.zeros(len(order), np.int32)
        readings = arranged(rows, agents, 1, timeline, self._columns, self.notes)
        if not len(readings.values):
            self.notes.append(f"No data for agent {shown(name)}: its file has no whole sample.")
        return on_timeline(readings, timeline, self._columns)

    def _read(self, name: str) -> Selection | None:
        path, columns, dialect = agent_path(self._pattern, name), self._columns, self._dialect
        if file_mode(path) is None:
            self.notes.append(no_file(name, path))
        elif kept := Parsed.take(path, columns, dialect):
            return kept
        elif is_blank(data := read_bytes(path)):
            self.notes.append(f"No data for agent {shown(name)}: {path} is empty.")
        else:
            naming = columns.naming(with_agent=False)
            reader = open_bytes(data, path, columns.dialect(dialect), naming)
            try:
                return select(reader, columns, dialect, own_file=True)
            except NoRows as refusal:
                self.notes.append(f"No data for agent {shown(name)}: {refusal}")
                self._refusals.append(str(refusal))
        return None
