"""Work out how to read a table from what it holds, and say each guess."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.agent_files import AgentFiles, is_live
from dm_mpi.formats.readings.arranging import ordered
from dm_mpi.formats.readings.codes import Code
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.one_table import readings_of
from dm_mpi.formats.readings.patterns import PLACEHOLDER, agent_path, file_mode
from dm_mpi.formats.readings.roles import guess_columns
from dm_mpi.formats.readings.selection import Parsed, select
from dm_mpi.formats.readings.spacing import step_for
from dm_mpi.formats.tables.registry import open_bytes, open_table
from dm_mpi.formats.tables.table import Table
from dm_mpi.formats.text import Dialect, counted, is_blank, read_bytes
from dm_mpi.world.samples import Readings, TimeKind

_SETTINGS = {
    "target": "target",
    "agent_column": "agent",
    "time_column": "time",
    "missing": "missing",
    "every": "every",
}
"""The scenario's name for each field of `Columns` that can be guessed."""


@dataclass(frozen=True)
class Guess:
    settings: dict[str, Any]
    """The fields of the scenario to set, beyond those that the user gave."""
    notes: list[str]
    agents: list[str]
    """The names in the data, in its order."""
    readings: Callable[[], Readings]
    """Those agents' readings. Not for pipes, which the run reads as it goes."""


def guess(
    source: Any, columns: Columns, dialect: Dialect, names: Sequence[str] | None = None
) -> Guess:
    """Complete `columns` for a file, a pattern of agents' files or a data frame.

    `names` are the graph's agents, if there is a graph. The run that follows in this process
    does not parse the files again.
    """
    Parsed.forget()
    is_pattern = isinstance(source, str | os.PathLike) and PLACEHOLDER in str(source)
    notes: list[str] = []
    agents, found, readings = (_from_files if is_pattern else _from_table)(
        source, replace(columns, alone=True), dialect, names, notes
    )
    settings = {
        setting: getattr(found, field)
        for setting, field in _SETTINGS.items()
        if getattr(found, field) != getattr(columns, field)
    }
    return Guess(settings, notes, agents, readings)


def _from_table(
    source: Any, columns: Columns, dialect: Dialect, names: Sequence[str] | None, notes: list[str]
) -> tuple[list[str], Columns, Callable[[], Readings]]:
    reader = open_table(source, columns.dialect(dialect), columns.naming(with_agent=True))
    columns = guess_columns(reader, columns, dialect, names, notes)
    columns.check(may_be_wide=True)
    found = select(reader, columns, dialect, names)
    del reader
    table = found.table
    columns = _completed(columns, found.codes, _times_by_agent(table), table.time_kind, notes)
    found = found.without(columns.codes)
    Parsed.keep(source, columns, dialect, found)
    agents = found.wide or [name for name in table.labels[0].texts if name]
    return agents, columns, lambda: readings_of(found, source, columns, agents)


def _from_files(
    pattern: Any, columns: Columns, dialect: Dialect, names: Sequence[str] | None, notes: list[str]
) -> tuple[list[str], Columns, Callable[[], Readings]]:
    agents = _agents_with_files(str(pattern), names)
    if is_live(pattern, agents):
        if not columns.target:
            raise InputError(f"{pattern} names pipes, which cannot be looked into. Give --target.")
        return agents, columns, _not_recorded
    for path in (agent_path(pattern, name) for name in agents):
        if not is_blank(data := read_bytes(path)):
            break
    reader = open_bytes(data, path, columns.dialect(dialect), columns.naming(with_agent=False))
    columns = guess_columns(reader, columns, dialect, names, notes, own_file=True)
    # With a step, times that come twice are no fault, and can be seen before one is chosen.
    lenient = replace(columns, every="1") if columns.time else columns
    files = AgentFiles(pattern, lenient, agents, dialect)
    read = {name: file for name, file in files.files.items() if file}
    series = [f.table.times[order] for f, order in read.values() if f.table.times is not None]
    kind = next(iter(files.facts.kinds), None)
    columns = _completed(columns, files.facts.codes, series, kind, notes)

    def keep() -> None:
        for name, (found, _) in read.items():
            Parsed.keep(agent_path(pattern, name), columns, dialect, found)

    def readings() -> Readings:
        keep()
        again = AgentFiles(pattern, columns, agents, dialect)
        keep()
        return again.readings(again.facts)

    keep()
    return agents, columns, readings


def _not_recorded() -> Readings:
    raise InputError("Live data cannot show beforehand which agents are alike. Give --topology.")


def _agents_with_files(pattern: str, names: Sequence[str] | None) -> list[str]:
    if names is None:
        parts = str(Path(pattern)).split(PLACEHOLDER)
        shape = re.compile("([^/]+)".join(map(re.escape, parts)))
        paths = glob.glob("*".join(map(glob.escape, parts)))  # noqa: PTH207
        names = sorted({unquote(found[1]) for found in map(shape.fullmatch, paths) if found})
    if agents := [name for name in names if file_mode(agent_path(pattern, name)) is not None]:
        return agents
    raise InputError(f"{pattern}: no agent has such a file. {PLACEHOLDER} stands for its name.")


def _times_by_agent(table: Table) -> list[Floats]:
    if table.times is None:
        return []
    if not table.labels:
        # A wide table: some agents, each with the times at which it has a value.
        order = np.argsort(table.times)[: np.count_nonzero(~np.isnan(table.times))]
        columns = table.numbers[:, :: table.numbers.shape[1] // 50 + 1].T
        return [table.times[order][~np.isnan(column[order])] for column in columns]
    names, agents = table.labels[0]
    order = ordered(table, agents, names, [], repeats=True)
    return np.split(table.times[order], np.flatnonzero(np.diff(agents[order])) + 1)


def _completed(
    columns: Columns,
    codes: Sequence[Code],
    series: Sequence[Floats],
    kind: TimeKind | None,
    notes: list[str],
) -> Columns:
    """With the codes that are unmistakable, and a step if the agents' times need one."""
    for code in codes:
        if code.is_sure and code.text not in columns.missing:
            columns = replace(columns, missing=(*columns.missing, code.text))
            notes.append(
                f"Took {code.text}, which comes {counted(code.count, 'time')}, for a missing "
                f"value (--missing {code.text})."
            )
    if columns.every is None and (step := step_for(series, kind)):
        columns = replace(columns, every=step[0])
        notes.append(
            f"{step[1]}, so readings are averaged over each {step[0]} (--every {step[0]})."
        )
    return columns
