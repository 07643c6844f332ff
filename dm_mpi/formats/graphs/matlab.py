"""MATLAB files up to version 7. SciPy reads them, in a process of its own."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.matpower import TABLES, Rows, from_case
from dm_mpi.formats.graphs.matrices import from_entries, from_one
from dm_mpi.formats.graphs.simplify import Loaded, is_name, placed

_HDF5 = b"\x89HDF\r\n"
_WORKER = "dm_mpi.formats.graphs.matlab_worker"


def is_matlab(data: bytes, suffix: str) -> bool:
    """Version 4 has no signature, so there the name decides, if the content is not text."""
    is_version_5 = data[124:128] in (b"\0\1IM", b"\1\0MI")
    is_version_4 = suffix == ".mat" and data[:4].count(0) >= 2 and b"\0\0" in data[:20]
    return (
        is_version_5
        or is_version_4
        or data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", _HDF5))
    )


def read_matlab(data: bytes, path: Path) -> Loaded:
    if data.startswith((b"MATLAB 7.3", _HDF5)):
        raise InputError(
            f"{path} is HDF5, as MATLAB's version 7.3 is, and that is not read. "
            "In MATLAB, save it again with save('graph.mat', 'A', '-v7')."
        )
    # A damaged file can crash SciPy's reader, and with it every rank of the job.
    command = [sys.executable, "-P", "-m", _WORKER, str(path)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    worker = subprocess.run(command, input=data, capture_output=True, env=environment, check=False)
    if worker.returncode == 2:
        raise InputError(worker.stdout.decode(errors="replace"))
    if worker.returncode:
        raise InputError(f"{path} is a damaged MATLAB file. Copy it again, or save it with -v7.")
    with np.load(io.BytesIO(worker.stdout), allow_pickle=False) as found:
        if "branch" in found:
            tables: dict[str, Rows] = {
                name: list(enumerate(found[name].astype(str).tolist(), 1))
                for name in TABLES
                if name in found
            }
            return from_case(Draft(path, "row {}".format), tables, found["labels"].tolist())
        size, labels = int(found["size"]), found["labels"].tolist()
        named = len(set(labels)) == size and all(label and is_name(label) for label in labels)
        graph, notes = from_entries(
            path, labels if named else from_one(size), found["ends"], found["values"]
        )
        if labels and not named:
            notes.append(f"{path}: some labels are missing or repeated, so agents are numbered.")
        notes += found["notes"].tolist()
        return placed(path, (graph, notes), found["points"], bool(found["geographic"]))
