"""Read a run's CSV files, as they were written or as a spreadsheet saved them again."""

from __future__ import annotations

import csv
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
from dm_mpi.formats.table import is_number, read_table
from dm_mpi.formats.text import Dialect

_CELLS_AT_ONCE = 2**16
_TEXT = ("agent", *AGENT_REFERENCES)
_WHOLE = re.compile(
    "neighbors|samples|dissents|part|observed_model|failed|(winner|runner_up)_count"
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
                agents[key] = np.array([index[cell] for cell in column])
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
    bare = name.strip().lstrip("'")
    try:
        return float(bare.replace(",", "."))
    except ValueError:
        return bare.casefold()


def _read_columns(path: Path, *required: str) -> tuple[Arrays, Texts]:
    try:
        numbers, texts = _as_written(path, required[0])
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except InputError:
        raise
    except (ValueError, csv.Error):
        numbers, texts = _as_saved(path, required)
    for key in required:
        if key not in numbers and key not in texts:
            raise damaged(path, f'it lacks the column "{key}"')
    return {key: _narrowed(key, values) for key, values in numbers.items()}, texts


def _narrowed(key: str, values: NDArray[Any]) -> NDArray[Any]:
    if _WHOLE.fullmatch(key) and np.all((values == np.round(values)) & (np.abs(values) < 2**53)):
        return values.astype(np.int64)
    return values


def _as_written(path: Path, first: str) -> tuple[Arrays, Texts]:
    """Read an untouched file without holding it as text. Any other raises ValueError."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.reader(file, strict=True)
        header = next(reader, [])
        if header[:1] != [first] or any(key != key.strip().lower() or not key for key in header):
            raise ValueError
        texts: Texts = {key: [] for key in header if key in _TEXT}
        numeric = [at for at, key in enumerate(header) if key not in _TEXT]
        blocks = []
        while rows := list(itertools.islice(reader, _CELLS_AT_ONCE // len(header) + 1)):
            if not all(len(row) == len(header) and row[0] for row in rows):
                if 1 < len(rows[-1]) < len(header) and not _ends_with_newline(path):
                    raise damaged(path, f"it breaks off in line {reader.line_num:,}")
                raise ValueError
            for key, column in texts.items():
                at = header.index(key)
                column += [row[at] for row in rows]
            blocks.append(np.array([float(row[at] or "nan") for row in rows for at in numeric]))
    values = np.concatenate(blocks).reshape(-1, len(numeric))
    return {header[at]: values[:, place] for place, at in enumerate(numeric)}, texts


def _ends_with_newline(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, 2)
        return file.read() in b"\r\n"


def _as_saved(path: Path, required: Sequence[str]) -> tuple[Arrays, Texts]:
    try:
        table = read_table(path, Dialect(), headings=required)
    except InputError as error:
        if "--encoding" not in str(error):
            raise
        # The code page matters only to names, and the run's own are at hand.
        table = read_table(path, Dialect(encoding="latin-1"), headings=required)
    if len(table.rows) < 2:
        raise damaged(path, "it has no rows")
    numbers: Arrays = {}
    texts: Texts = {}
    for at, title in enumerate(table.rows[0]):
        key = title.strip().lower()
        cells = [row[at] if at < len(row) else "" for row in table.rows[1:]]
        ours = _WHOLE.fullmatch(key) or _FRACTIONAL.fullmatch(key)
        if key in _TEXT:
            texts[key] = cells
        elif ours or (key and all(is_number(cell) for cell in cells)):
            numbers[key] = table.numbers(at)  # A column of someone's remarks is left out.
    return numbers, texts
