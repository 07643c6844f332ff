"""A run's folder: claiming it, writing it and reading it back."""

from __future__ import annotations

import itertools
import json
import math
import os
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.atomic import PARTIAL_PREFIX, replacing
from dm_mpi.formats.csv_out import write_columns
from dm_mpi.formats.lock import locked
from dm_mpi.formats.record import (
    AGENT_REFERENCES,
    AGENTS,
    CHECKPOINTS,
    DISSENT,
    ESTIMATES,
    FORMAT,
    HISTORY,
    REPLAY,
    REPORT,
    SETTINGS,
    SUMMARY,
    SWEEP,
    SWEEP_FILES,
    SWEEP_TABLE,
    TRAJECTORIES,
    TRIALS,
    Record,
)
from dm_mpi.formats.record_spells import dissent_of
from dm_mpi.world.graph import Numbered

__all__ = [
    "FORMAT",
    "Record",
    "claim_folder",
    "plain",
    "read_record",
    "summary_text",
    "write_columns",
    "write_record",
    "write_settings",
    "write_summary",
]

# In the order of removal: a folder stops looking finished first, and looking like a run's last.
_RUN_FILES = (
    SUMMARY,
    REPORT,
    AGENTS,
    DISSENT,
    HISTORY,
    TRIALS,
    REPLAY,
    TRAJECTORIES,
    CHECKPOINTS,
    SETTINGS,
)


def claim_folder(
    out: Path | None, overwrite: bool, until: ExitStack | None = None, for_sweep: bool = False
) -> Path:
    """A writable folder without an earlier run's files: `out`, or a new one under runs/.

    No other job can claim it before `until` closes.
    """
    try:
        folder = _new_folder(Path("runs")) if out is None else out
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out {out} is a file. Give the name of a folder.")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, prefix=PARTIAL_PREFIX, buffering=0) as probe:
            probe.write(b"\n")
        with ExitStack() as held:
            held.enter_context(locked(folder))
            _clear(folder, overwrite, for_sweep or (folder / SWEEP).exists())
            if until is not None:
                until.push(held.pop_all())
    except OSError as error:
        raise InputError(
            f"Cannot write the run's files to {out or Path('runs')}: {error.strerror or error}. "
            "Give --out a folder that you can write to."
        ) from error
    return folder


def _new_folder(parent: Path) -> Path:
    parent.mkdir(exist_ok=True)
    stamp = time.strftime("%Y%m%d-%H%M%S")
    folder, repeats = parent / stamp, itertools.count(2)
    while True:
        try:
            folder.mkdir()  # Of two runs that start at once, only one succeeds.
        except FileExistsError:
            folder = parent / f"{stamp}-{next(repeats)}"
        else:
            return folder


def _clear(folder: Path, overwrite: bool, of_a_sweep: bool) -> None:
    names = (*SWEEP_FILES, *_RUN_FILES, SWEEP) if of_a_sweep else _RUN_FILES
    found = [name for name in names if os.path.lexists(folder / name)]
    if not found:
        return
    if CHECKPOINTS in found and not {SETTINGS, SUMMARY, SWEEP} & {*found}:
        raise InputError(
            f"--out {folder} holds {CHECKPOINTS}/ without a run's {SETTINGS}, so it may be another "
            "program's. Move it away, or choose another folder."
        )
    if not overwrite:
        unfinished = CHECKPOINTS in found and not {AGENTS, SWEEP_TABLE} & {*found}
        raise InputError(
            f"--out {folder} holds an earlier run ({', '.join(found)}). Choose another folder, or "
            "add --overwrite to replace it."
            + (f" To finish that run, use --resume {folder}." if unfinished else "")
        )
    for path in [*folder.glob(PARTIAL_PREFIX + "*"), *(folder / name for name in found)]:
        if path.name == CHECKPOINTS and path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON: lists for arrays, None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Sequence):
        return [plain(item) for item in value]
    return str(value)


def summary_text(summary: Mapping[str, Any]) -> str:
    """The text of summary.json. It is ASCII, so it is also safe to print on any terminal."""
    return json.dumps(plain({"format": FORMAT, **summary}), indent=2, allow_nan=False) + "\n"


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    with replacing(folder / SUMMARY) as temporary:
        temporary.write_text(summary_text(summary), encoding="utf-8")


def write_settings(folder: Path, settings: Mapping[str, Any]) -> None:
    # TOML has no null but does have infinity, so floats pass as they are.
    values = {
        key: float(value) if isinstance(value, float) else plain(value)
        for key, value in {"format": FORMAT, **settings}.items()
        if value is not None
    }
    text = "# To run this again: dm-mpi run --config THIS_FILE\n" + tomli_w.dumps(values)
    with replacing(folder / SETTINGS) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")


def write_record(folder: Path, record: Record) -> None:
    """Write every file but the report. The summary comes last, so it marks a complete folder."""
    write_settings(folder, record.settings)
    columns: dict[str, Any] = {"agent": record.names}
    for key in dict.fromkeys([*ESTIMATES, *record.agents]):
        values = record.agents[key]
        columns[key] = _Named(record.names, values) if key in AGENT_REFERENCES else values
    if record.labels:
        columns.setdefault("label", record.labels)
    write_columns(folder / AGENTS, columns)
    if dissent := dissent_of(record):
        write_columns(folder / DISSENT, dissent)
    write_columns(folder / HISTORY, record.history)
    if record.trials:
        write_columns(folder / TRIALS, record.trials)
    replay: dict[str, Any] = {"format": FORMAT, **record.replay}
    if not isinstance(record.names, Numbered):
        # With these, agents.csv still opens after a spreadsheet sorted it or made 001 into 1.
        replay["names"] = np.frombuffer(json.dumps(list(record.names)).encode(), np.uint8)
    if record.labels:
        replay["labels"] = np.frombuffer(json.dumps(list(record.labels)).encode(), np.uint8)
    with replacing(folder / REPLAY) as temporary:
        np.savez(temporary, **replay)
    if record.trajectories:
        trajectories: dict[str, Any] = {"format": FORMAT, **record.trajectories}
        with replacing(folder / TRAJECTORIES) as temporary:
            np.savez(temporary, **trajectories)
    write_summary(folder, record.summary)


def read_record(folder: Path) -> Record:
    """The record in a run's folder, or an InputError that says what is wrong with the folder."""
    from dm_mpi.formats import record_reader  # A run that only writes never loads the readers.

    return record_reader.read(folder)


@dataclass(frozen=True)
class _Named:
    """A column of agent indices, -1 for none, that gives names a slice at a time."""

    names: Sequence[str]
    indices: NDArray[Any]

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, rows: slice) -> list[str]:
        return [self.names[k] if k >= 0 else "" for k in self.indices[rows].tolist()]
