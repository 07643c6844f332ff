"""Checkpoint files: NumPy archives without pickle, each whole or absent, and checked on reading.

facts                     JSON: `format`, iterations or trials `done`, the settings, and SHA-256
                          digests of the graph, the data and a user's rule
agents.FIELD              every agent's state, in agent order
link_keys, links.FIELD    every link's state, by agent·2³² + neighbour
log.*                     the history so far; under --trials, `trials.*`, `sums` and `counts`
"""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.atomic import PARTIAL_PREFIX, replacing
from dm_mpi.formats.record import CHECKPOINTS, Arrays

FORMAT = 2
"""Format 1 lacks some fields and columns, which readers fill in."""
_KEPT = 2
ARCHIVE_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Checkpoint(NamedTuple):
    done: int
    """Iterations, or trials."""
    facts: dict[str, Any]
    arrays: Arrays

    def under(self, prefix: str) -> Arrays:
        start = prefix + "."
        return {k.removeprefix(start): v for k, v in self.arrays.items() if k.startswith(start)}


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}.{name}": values for name, values in arrays.items()}


def _files(folder: Path) -> list[Path]:
    """Newest first."""
    found = [path for path in (folder / CHECKPOINTS).glob("*.npz") if path.stem.isdecimal()]
    return sorted(found, key=lambda path: int(path.stem), reverse=True)


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Older checkpoints go only once this one is on the disk, and the one before it stays."""
    path = folder / CHECKPOINTS / f"{checkpoint.done:010d}.npz"
    facts = {"format": FORMAT, "done": checkpoint.done, "arrays": list(checkpoint.arrays)}
    text = json.dumps(facts | checkpoint.facts).encode()
    arrays: dict[str, Any] = {"facts": np.frombuffer(text, np.uint8), **checkpoint.arrays}
    try:
        path.parent.mkdir(exist_ok=True)
        for leftover in path.parent.glob(PARTIAL_PREFIX + "*"):
            leftover.unlink()
        with replacing(path) as temporary:
            np.savez(temporary, **arrays)
        earlier = [file for file in _files(folder) if int(file.stem) <= checkpoint.done]
        for file in earlier[_KEPT:]:
            file.unlink()
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror}. Check that the disk has room."
        ) from error


def read_checkpoint(folder: Path) -> tuple[Checkpoint | None, list[str]]:
    """The newest checkpoint that is undamaged, and a note for each that is not."""
    notes: list[str] = []
    for path in _files(folder):
        try:
            return _read(path), notes
        except InputError:
            raise
        except (*ARCHIVE_DAMAGE, KeyError):
            notes.append(f"Passed over the damaged checkpoint {path}.")
    return None, notes


def _read(path: Path) -> Checkpoint:
    with zipfile.ZipFile(path) as archive:
        # NumPy reads only as far as an array's header says, which skips the checksum if it lies.
        if archive.testzip() is not None:
            raise zipfile.BadZipFile
    with np.load(path, allow_pickle=False) as stored:
        facts = json.loads(stored["facts"].tobytes())
        if facts["format"] not in (1, FORMAT):
            raise InputError(
                f"{path} has format {facts['format']}, and this dm_mpi reads up to {FORMAT}. "
                "Upgrade dm_mpi to resume this run."
            )
        return Checkpoint(facts["done"], facts, {name: stored[name] for name in facts["arrays"]})
