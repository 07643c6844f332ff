"""Open a table of any format."""

import os
import re
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.header import Naming
from dm_mpi.formats.tables.table import TableReader
from dm_mpi.formats.text import Dialect, read_bytes, wide_encoding

FORMATS = {
    b"PAR1": "parquet:ParquetReader",
    b"PK\x03\x04": "workbook:open_workbook",
    b"\xd0\xcf\x11\xe0": "workbook:open_workbook",
    b"": "delimited:open_text",
}
"""How a file starts, and the function in this folder that opens it. The first that fits is used."""

_FOREIGN = {
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", "xarray.open_dataset(FILE).to_dataframe()"),
    rb"\x89HDF": ("a NetCDF-4 or HDF5 file", "xarray.open_dataset(FILE).to_dataframe()"),
    rb"GRIB...[\x01\x02]": ("a GRIB file", "xarray.open_dataset(FILE).to_dataframe()"),
    rb"SQLite format 3": ("an SQLite database", "pandas.read_sql(QUERY, sqlite3.connect(FILE))"),
    rb"ARROW1\0|FEA1\0": ("a Feather file", "pandas.read_feather(FILE)"),
    rb"ORC[\0-\x08\x0b-\x1f]|ORC\n[\0-\x1f]": ("an ORC file", "pandas.read_orc(FILE)"),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", "pandas.DataFrame(scipy.io.loadmat(FILE)[NAME])"),
    rb"\x93NUMPY": ("a NumPy array", "pandas.DataFrame(numpy.load(FILE))"),
    rb"\x80[\x02-\x05]": ("a Python pickle, which can run code", "pandas.read_pickle(FILE)"),
    rb"RD[XA][23]\n|X\n\0\0\0": ("a file of R", "pyreadr.read_r(FILE)[NAME]"),
    rb"TDSm": ("a TDMS file", "nptdms.TdmsFile(FILE).as_dataframe()"),
    rb"<stata_dta>": ("a Stata file", "pandas.read_stata(FILE)"),
    rb'\s*(?:\{\s*"[^"]*"\s*:|\[\s*[\[{])': ("JSON", "pandas.read_json(FILE)"),
    rb"(?i)\s*<(?:!doctype )?html": ("a web page", "pandas.read_html(FILE)[0]"),
    rb"\s*<\?xml": ("XML", "pandas.read_xml(FILE)"),
}
"""What is not read, and how Python makes a data frame of it."""


def open_table(source: Any, dialect: Dialect, naming: Naming | None = None) -> TableReader:
    """`source` is a path, a data frame, or a mapping of column names to arrays."""
    if isinstance(source, str | os.PathLike):
        return open_bytes(read_bytes(Path(source)), Path(source), dialect, naming)
    from dm_mpi.formats.tables.frames import FrameReader

    return FrameReader(source, dialect)


def is_binary_table(data: bytes) -> bool:
    """Whether `data` is no text, so that only `open_bytes` can read it or say what it is."""
    has_zeros = b"\0" in data[:64] and not wide_encoding(data)
    return has_zeros or data.startswith(tuple(filter(None, FORMATS)))


def open_bytes(data: bytes, path: Path, dialect: Dialect, naming: Naming | None) -> TableReader:
    start = next(start for start in FORMATS if data.startswith(start))
    for mark, (what, way_out) in _FOREIGN.items():
        if not start and re.match(mark, data):
            raise InputError(
                f"{path} is {what}, and is not read. Save the table as CSV or Parquet; in Python: "
                f"{way_out}.to_csv('table.csv')"
            )
    opener = resolve_name(f"{__package__}.{FORMATS[start]}")
    reader: TableReader = opener(data, path, dialect, naming)
    return reader
