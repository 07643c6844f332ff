"""Read a run's CSV files, as they were written or as a spreadsheet saved them again."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.cells import as_text, from_text
from dm_mpi.formats.record import AGENT_REFERENCES, ESTIMATES, Arrays
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.header import naming_all
from dm_mpi.formats.tables.numerals import is_missing, is_number
from dm_mpi.formats.text import Dialect, read_utf8

_TEXT = ("agent", *AGENT_REFERENCES)
_WHOLE = re.compile(
    "neighbors|samples|dissents|part|observed_model|failed|liar|margin|(winner|runner_up)_count"
    "|(stopped|agreed|settled)_at|iterations?|trial|agreed|correct|plurality"
)
_FRACTIONAL = re.compile(
    r"(psi|phi|w)_\d+|msd_\w+|agreement|noise_variance|regressor_power|bytes_per_agent|x|y"
)

Texts = dict[str, list[str]]


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged: {cause}. Restore it from a copy, or run the scenario again."
    )


def read_series(path: Path, counter: str, *required: str) -> Arrays:
    """The columns of history.csv or trials.csv, in the order of their `counter` column."""
    numbers, _ = _read_columns(path, counter, *required)
    if numbers[counter].dtype.kind != "i":
        raise damaged(path, f'the column "{counter}" must hold a whole number in every row')
    order = np.argsort(numbers[counter], kind="stable")
    return {key: values[order] for key, values in numbers.items()}


def read_agents(path: Path, names: Sequence[str]) -> Arrays:
    """The arrays of agents.csv, with a row for each of `names`, in that order."""
    required = ("psi_1", "phi_1", "w_1", "neighbors", "agreement", "samples", "dissents")
    numbers, texts = _read_columns(path, "agent", *required)
    agents: Arrays = {}
    for estimate in ESTIMATES:
        keys = (f"{estimate}_{m}" for m in itertools.count(1))
        found = list(itertools.takewhile(numbers.__contains__, keys))
        agents[estimate] = np.column_stack([numbers.pop(key) for key in found])
    if len({values.shape for values in agents.values()}) > 1:
        raise damaged(path, "psi, phi and w do not have the same number of columns")
    agents.update(numbers)
    cells = texts.pop("agent")
    agent_of_row = _identify(path, cells, names)
    if texts:
        index = {"": -1} | {as_text(name): k for k, name in enumerate(names)}
        index.update(zip(cells, agent_of_row.tolist(), strict=True))
        for key, column in texts.items():
            try:
                agents[key] = np.array([index[c if c in index else c.strip()] for c in column])
            except KeyError as error:
                raise damaged(path, f'"{key}" names {error}, which is not an agent') from error
    order = np.argsort(agent_of_row)
    return {key: values[order] for key, values in agents.items()}


def _identify(path: Path, cells: list[str], names: Sequence[str]) -> NDArray[np.intp]:
    """Each row's agent. A spreadsheet may have sorted the rows, or read 001 or 3-4 its own way."""
    if len(cells) != len(names):
        raise damaged(path, f"it has {len(cells):,} agents, and the run had {len(names):,}")
    rows = np.arange(len(names))
    if all(from_text(cell) == name for cell, name in zip(cells, names, strict=True)):
        return rows
    exact = {name: k for k, name in enumerate(names)}
    loose = {_loosely(name): k for k, name in enumerate(names)}
    if len(loose) < len(exact):
        loose = {}
    found = np.array([exact.get(from_text(cell), loose.get(_loosely(cell), -1)) for cell in cells])
    if np.array_equal(np.sort(found), rows):
        return found
    if found.max() >= 0 and np.all((found == rows) | (found < 0)):
        return rows  # Some names are past knowing, but the rest show that no row has moved.
    strange = cells[int(found.argmin())] if found.min() < 0 else None
    raise damaged(path, f"the run had no agent {strange!r}" if strange else "an agent is repeated")


def _loosely(name: str) -> str | float:
    bare = " ".join(name.split()).lstrip("'")
    try:
        return float(bare.replace(",", "."))
    except ValueError:
        return bare.casefold()


def _read_columns(path: Path, *required: str) -> tuple[Arrays, Texts]:
    # The code page matters only to names, and the run's own are at hand.
    data = read_utf8(path, Dialect(encoding="latin-1"))
    reader = TextReader(data, path, Dialect(), naming_all(*required), verbatim=True)
    places = {name.lower(): at for at, name in enumerate(reader.names) if name}
    for key in required:
        if key not in places:
            raise damaged(path, f'it lacks the column "{key}"')
    ours = [key for key in places if _WHOLE.fullmatch(key) or _FRACTIONAL.fullmatch(key)]
    others = sorted(places.keys() - ours)
    try:
        table = reader.read(labels=[places[key] for key in others]) if others else None
        texts = dict(zip(others, table.labels, strict=True)) if table is not None else {}
        # A column of someone's remarks is left out.
        keys = [
            key
            for key in places
            if key not in _TEXT
            and (key not in texts or all(is_number(t) or is_missing(t) for t in texts[key].texts))
        ]
        values = reader.read([places[key] for key in keys]).numbers
    except InputError:
        last = data.rpartition(b"\n")[2]
        if 0 < last.count(reader.header.separator.encode()) < len(reader.names) - 1:
            raise damaged(path, f"it breaks off in line {len(data.splitlines()):,}") from None
        raise
    if not len(values):
        raise damaged(path, "it has no rows")
    numbers = {key: _narrowed(key, column) for key, column in zip(keys, values.T, strict=True)}
    return numbers, {key: texts[key].cells() for key in _TEXT if key in texts}


def _narrowed(key: str, values: NDArray[Any]) -> NDArray[Any]:
    if _WHOLE.fullmatch(key) and np.all((values == np.round(values)) & (np.abs(values) < 2**53)):
        return values.astype(np.int64)
    return values
