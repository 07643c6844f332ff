"""Open a table of any format."""

import os
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from dm_mpi.formats.tables.header import Naming
from dm_mpi.formats.tables.table import TableReader
from dm_mpi.formats.text import Dialect, read_bytes

FORMATS = {
    b"": "delimited:open_text",
}
"""How a file starts, and the function in this folder that opens it. The first that fits is used."""


def open_table(source: Any, dialect: Dialect, naming: Naming | None = None) -> TableReader:
    """`source` is a path, a data frame, or a mapping of column names to arrays."""
    if isinstance(source, str | os.PathLike):
        return open_bytes(read_bytes(Path(source)), Path(source), dialect, naming)
    from dm_mpi.formats.tables.frames import FrameReader

    return FrameReader(source, dialect)


def open_bytes(data: bytes, path: Path, dialect: Dialect, naming: Naming | None) -> TableReader:
    opener = next(name for start, name in FORMATS.items() if data.startswith(start))
    reader: TableReader = resolve_name(f"{__package__}.{opener}")(data, path, dialect, naming)
    return reader
