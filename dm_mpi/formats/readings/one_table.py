"""Recorded data with a row per agent and sample, from one file or from Python's memory."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dm_mpi.errors import InputError
from dm_mpi.formats.readings.arranging import arranged, match_names, ordered
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.pairs import table_of_pairs
from dm_mpi.formats.tables.registry import open_table
from dm_mpi.formats.text import Dialect, counted, listed, shown
from dm_mpi.world.samples import Readings


def read_readings(
    source: Any,
    columns: Columns,
    names: Sequence[str],
    dialect: Dialect,
) -> Readings:
    """The samples of the agents called `names`, of which at least one has some.

    `source` is a file, a data frame, a mapping of column names to arrays, or a mapping of agents
    to pairs (d, U) of arrays.
    """
    label = str(source) if isinstance(source, str | os.PathLike) else "The data"
    if isinstance(source, Mapping) and not columns.target:
        rows = table_of_pairs(source, columns)
    else:
        reader = open_table(source, dialect, columns.naming(with_agent=True))
        rows = reader.read(*columns.locate(reader.names, reader.where, with_agent=True))
    if not len(rows):
        raise InputError(f"{label} has no rows of samples. Check that it is complete.")
    notes: list[str] = []
    agents = match_names(rows, names, notes)
    order = ordered(rows, agents, names, notes)
    counts = np.bincount(agents[order], minlength=len(names))
    timeline = None if rows.times is None else np.unique(rows.times[order])
    readings = arranged(rows, order, counts, timeline, columns.intercept, notes)
    if not len(readings.values):
        empty = [np.isnan(column).all() for column in rows.numbers.T]
        named = zip((columns.target, *columns.regressors), empty, strict=False)
        name = next((name for name, is_empty in named if is_empty and name), None)
        cause = f"column {shown(name)} has no values" if name else "every row lacks a value"
        raise InputError(f"{label} has no whole sample: {cause}. Check the columns chosen.")
    without = np.flatnonzero(np.diff(readings.start) == 0)
    if len(without):
        notes.append(without_data([names[agent] for agent in without.tolist()]))
    if timeline is not None and len(timeline) > 2 * counts.max():
        notes.append(
            f"The agents share few times: there are {len(timeline):,}, and none has more than "
            f"{counts.max():,}. Each is an iteration; round the times to bring them together."
        )
    return readings


def without_data(names: Sequence[str]) -> str:
    return f"No data for {counted(len(names), 'agent')}, left to relay and follow: {listed(names)}."
