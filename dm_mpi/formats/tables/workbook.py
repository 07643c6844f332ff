"""Excel and OpenDocument workbooks. A sheet has titles and units, so it is read as text is."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.delimited import TextReader
from dm_mpi.formats.tables.header import Naming
from dm_mpi.formats.text import Dialect, listed, shown

_COPIES = 8
"""Of a workbook's unpacked size, while its cells are held."""
_SPACED = str.maketrans("\t\n\r\0", "    ")


def open_workbook(data: bytes, path: Path, dialect: Dialect, naming: Naming | None) -> TextReader:
    """The first sheet that names most of what is looked for. A line is a row of the sheet."""
    # The flag is about text; the numbers written here have a point.
    plain = Dialect(date_order=dialect.date_order, missing=dialect.missing)
    sheets = {
        name: TextReader(text, Path(f"{path}, sheet {shown(name)}"), plain, naming)
        for name, text in _sheets(data, path)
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


def _sheets(data: bytes, path: Path) -> Iterator[tuple[str, bytes]]:
    try:
        if data.startswith(b"PK"):
            size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            limits.require_memory(_COPIES * size, f"Reading {path}", "Save the sheet as CSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            yield name, "\n".join("\t".join(map(_cell, row)) for row in rows).encode()
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise InputError(
            f"{path} is an archive, or a workbook that is damaged or locked. Unpack it, or save "
            "the sheet as CSV."
        ) from None


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if not isinstance(value, str):
        return str(value + 0 if isinstance(value, bool) else value)
    text = value.translate(_SPACED)
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
