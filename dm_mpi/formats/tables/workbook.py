"""Excel and OpenDocument workbooks. A sheet has titles and units, so it is read as text is."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from itertools import chain
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.header import Naming
from dm_mpi.formats.tables.numerals import typed_decimal
from dm_mpi.formats.tables.rows import COMMENT_MARKS
from dm_mpi.formats.text import Dialect, listed, shown

_COPIES = 8
"""Of a workbook's unpacked size, while its cells are held."""
_SPACED = str.maketrans("\t\n\r\0", "    ")
_ODS_DURATION = re.compile(r"PT(\d+)H(\d\d)M([\d.]+)S")
"""From 24 hours on, it comes as text."""


def open_workbook(data: bytes, path: Path, dialect: Dialect, naming: Naming | None) -> TextReader:
    """The first sheet that names most of what is looked for. A line is a row of the sheet."""
    sheets = {
        name: TextReader(text, Path(f"{path}, sheet {shown(name)}"), dialect, naming)
        for name, text in _sheets(data, path, dialect)
        if text.strip()
    }
    if not sheets:
        raise InputError(f"{path} is empty: no sheet has a cell. Check that it was saved whole.")
    chosen = max(sheets, key=lambda name: naming(sheets[name].names) if naming else 0)
    reader = sheets.pop(chosen)
    if sheets:
        reader.notes.append(
            f"Read the sheet {shown(chosen)}, and not {listed(sheets)}. To read another, save it "
            "as a file of its own."
        )
    return reader


def _sheets(data: bytes, path: Path, dialect: Dialect) -> Iterator[tuple[str, bytes]]:
    try:
        if data.startswith(b"PK"):
            size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            limits.require_memory(_COPIES * size, f"Reading {path}", "Save the sheet as CSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            decimal = typed_decimal(chain.from_iterable(rows), dialect)
            yield name, "\n".join(_line(row, decimal) for row in rows).encode()
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise InputError(
            f"{path} is an archive, or a workbook that is damaged or locked. Unpack it, or save "
            "the sheet as CSV."
        ) from None


def _line(row: list[Any], decimal: str) -> str:
    cells = [_cell(value, decimal) for value in row]
    line = "\t".join(_quoted(cell) if '"' in cell else cell for cell in cells)
    # A row with values is no comment, even if it starts with a name such as # 2.
    if line.lstrip().startswith(COMMENT_MARKS) and not all(isinstance(value, str) for value in row):
        return "\t".join(map(_quoted, cells))
    return line


def _quoted(cell: str) -> str:
    return '"{}"'.format(cell.replace('"', '""'))


def _cell(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, timedelta) and value.days > 0:  # such as the 24:00 that ends a day
        hours, rest = divmod(value, timedelta(hours=1))
        return f"{hours}{str(rest).removeprefix('0')}"
    if not isinstance(value, str):
        return str(value + 0 if isinstance(value, bool) else value)
    if duration := _ODS_DURATION.fullmatch(value):
        return ":".join(duration.groups())
    return value.translate(_SPACED)
