"""A file for each agent, named by a pattern such as DIR/{agent}.csv."""

import stat
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.readings.arranging import arranged, ordered
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.patterns import agent_path, file_mode, no_file
from dm_mpi.formats.tables.dates import Kind
from dm_mpi.formats.tables.registry import open_bytes
from dm_mpi.formats.tables.table import Table
from dm_mpi.formats.text import Dialect, is_blank, read_bytes, shown
from dm_mpi.world.samples import Readings

Align = Callable[[NDArray[np.float64]], NDArray[np.float64]]

# A rank adds the kind of its times to them, as a value above any time, so that every rank learns
# from the union alone whether the files can be put in one order.
_FLAGS = {kind: 1.7e308 + 1e300 * index for index, kind in enumerate(Kind)}


def is_live(pattern: str | Path, names: Sequence[str]) -> bool:
    """Whether any of these agents' files is a named pipe. Opens none of them."""
    return any(stat.S_ISFIFO(file_mode(agent_path(pattern, name)) or 0) for name in names)


def read_agent_files(
    pattern: str | Path, columns: Columns, names: Sequence[str], dialect: Dialect, align: Align
) -> Readings:
    """Read the files of the agents called `names`, and no others.

    With a time column, `align` turns this rank's sorted times into the sorted union over all
    ranks. It is called exactly once, even if a file is refused, so that no rank waits for ever.
    """
    notes: list[str] = []
    own = [np.empty(0)]
    files: list[tuple[Table, NDArray[np.int64]] | None] = []
    try:
        columns.wanted(with_agent=False)
        for file in _files(pattern, columns, names, dialect, notes):
            files.append(file)
            if file and file[0].times is not None and file[0].time_kind is not None:
                own += [file[0].times[file[1]], np.array([_FLAGS[file[0].time_kind]])]
    finally:
        union = align(np.unique(np.concatenate(own))) if columns.time is not None else None
    timeline = None if union is None else _without_flags(union, pattern)

    counts = np.zeros(len(names) + 1, np.int64)
    iterations, values = [np.empty(0, np.int64)], [np.empty((0, columns.width))]
    length = 0 if timeline is None else len(timeline)
    for agent, name in enumerate(names):
        file, files[agent] = files[agent], None
        if file is None:
            continue
        rows, order = file
        part = arranged(rows, order, np.array([len(order)]), timeline, columns.intercept, notes)
        if not len(part.values):
            notes.append(f"No data for agent {shown(name)}: its file has no whole sample.")
        counts[agent + 1], length = len(part.values), max(length, part.length)
        iterations.append(part.iteration)
        values.append(part.values)
    start = np.cumsum(counts)
    return Readings(start, np.concatenate(iterations), np.concatenate(values), length, notes)


def _files(
    pattern: str | Path, columns: Columns, names: Sequence[str], dialect: Dialect, notes: list[str]
) -> Iterator[tuple[Table, NDArray[np.int64]] | None]:
    """Each agent's rows and their order, or None if it has none."""
    for name in names:
        path = agent_path(pattern, name)
        if file_mode(path) is None:
            notes.append(no_file(name, path))
            yield None
        elif is_blank(data := read_bytes(path)):
            notes.append(f"No data for agent {shown(name)}: {path} is empty.")
            yield None
        else:
            reader = open_bytes(data, path, dialect, columns.naming(with_agent=False))
            rows = reader.read(*columns.locate(reader.names, reader.where, with_agent=False))
            yield rows, ordered(rows, np.zeros(len(rows), np.int32), [name], notes)


def _without_flags(union: NDArray[np.float64], pattern: str | Path) -> NDArray[np.float64]:
    kinds = [kind.value for kind, flag in _FLAGS.items() if flag in union[-len(_FLAGS) :]]
    if len(kinds) > 1:
        raise InputError(
            f"{pattern}: the time is {kinds[0]} in some files and {kinds[1]} in others. "
            "Write all times one way."
        )
    return union[: len(union) - len(kinds)]
