"""The readings of all agents from one table, in a file or in Python's memory."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dm_mpi.errors import InputError
from dm_mpi.formats.readings.arranging import from_long, from_wide
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.pairs import are_pairs, table_of_pairs
from dm_mpi.formats.readings.selection import Parsed, Selection, select
from dm_mpi.formats.tables.registry import open_table
from dm_mpi.formats.text import Dialect, counted, listed, shown
from dm_mpi.world.samples import Readings


def read_readings(
    source: Any, columns: Columns, names: Sequence[str], dialect: Dialect
) -> Readings:
    """The samples of the agents called `names`, of which at least one has some.

    `source` is a file, a data frame, a mapping of column names to arrays, or a mapping of agents
    to pairs (d, U) of arrays.
    """
    if isinstance(source, Mapping) and not columns.target and are_pairs(source):
        found = Selection(table_of_pairs(source, columns), None, "", "", [], [])
        return readings_of(found.without(columns.codes), source, columns, names)
    columns.check(may_be_wide=True)
    if (kept := Parsed.take(source, columns, dialect)) is None:
        reader = open_table(source, columns.dialect(dialect), columns.naming(with_agent=True))
        kept = select(reader, columns, dialect, names)
        del reader  # and the file's bytes with it
    return readings_of(kept, source, columns, names)


def readings_of(found: Selection, source: Any, columns: Columns, names: Sequence[str]) -> Readings:
    is_file = isinstance(source, str | os.PathLike)
    label = str(source) if is_file else "The data"
    if not len(found.table):
        raise InputError(f"{label} has no rows of samples. Check that it is complete.")
    notes = [*found.notes, *(code.note() for code in found.codes)]
    if found.wide is None:
        readings = from_long(found.table, columns, names, notes)
    else:
        readings = from_wide(found.table, found.wide, columns, names, notes)
    if not len(readings.values):
        empty = [np.isnan(column).all() for column in found.table.numbers.T if not found.wide]
        named = zip((columns.target, *columns.regressors), empty, strict=False)
        name = next((name for name, is_empty in named if is_empty and name), None)
        cause = f"column {shown(name)} has no values" if name else "every row lacks a value"
        raise InputError(f"{label} has no whole sample: {cause}. Check the columns chosen.")
    counts = np.diff(readings.start)
    if without := [names[agent] for agent in np.flatnonzero(counts == 0).tolist()]:
        notes.append(
            f"No data for {counted(len(without), 'agent')}, left to relay and follow: "
            f"{listed(without)}."
        )
    stem = Path(source).name.partition(".")[0] if is_file and found.wide else ""
    return replace(readings, name=found.name or stem, unit=found.unit)
