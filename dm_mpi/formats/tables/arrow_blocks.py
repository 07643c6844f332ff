"""Arrow's CSV parser, for blocks of lines that need no judgement."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from dm_mpi.formats.tables.header import Header
from dm_mpi.formats.tables.numerals import MISSING, Notation
from dm_mpi.formats.tables.rows import COMMENT_MARKS, SPACES
from dm_mpi.formats.tables.table import Labels, Table

_NULLS = sorted({"NaN", *(case(mark) for mark in MISSING for case in (str, str.upper, str.title))})
_LABEL = pa.dictionary(pa.int32(), pa.string())
_MARKS = [mark.encode() for mark in COMMENT_MARKS]
_COMMENT = re.compile(rb"\n[^\n!-~]*(?:%b)" % b"|".join(_MARKS))
_ODD_SPACE = re.compile(rb"[^ -~\n]")


def parse_plain(
    block: bytes,
    lines: NDArray[np.int64],
    header: Header,
    numbers: Sequence[int],
    labels: Sequence[int],
    notation: Notation,
    verbatim: bool,
) -> Table | None:
    """The rows in `block`, whose lines have the numbers `lines`. None unless all are plain."""
    if set(labels) & set(numbers):
        return None
    types = dict.fromkeys(map(str, numbers), pa.float64()) | dict.fromkeys(map(str, labels), _LABEL)
    found = _parse(block, len(lines), header, types, notation)
    if found is None or _may_hold_empty_rows(found, block, header):
        return None
    values = np.empty((len(lines), 0))
    if numbers:
        (batch,) = found.select(list(map(str, numbers))).to_batches()
        values = np.asarray(batch.to_tensor(null_to_nan=True, row_major=False))
    chunks = [found[str(column)].chunk(0) for column in labels]
    texts = [as_labels(chunk, chunk.dictionary, verbatim) for chunk in chunks]
    return Table(f"{header.path}, line", lines, values, texts)


def _parse(
    block: bytes, rows: int, header: Header, types: dict[str, Any], notation: Notation
) -> Any:
    separator = header.separator.encode()
    if header.separator == SPACES:
        block = _single_spaced(block)
    if not _is_plain(block, separator):
        return None
    if block.count(separator, 0, block.find(b"\n")) == len(header.names):
        block = (block.removesuffix(b"\n") + b"\n").replace(separator + b"\n", b"\n")
    try:
        table = csv.read_csv(
            pa.BufferReader(_owned(block)),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(block) + 1,
                column_names=[str(column) for column in range(len(header.names))],
            ),
            csv.ParseOptions(delimiter=header.separator),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[*_NULLS, *notation.missing],
                check_utf8=False,
                decimal_point=notation.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return table if table.num_rows == rows and table.column(0).num_chunks == 1 else None


def _owned(block: bytes) -> Any:
    """A copy of Arrow's own, which its thread can free even while Python is exiting."""
    buffer = pa.allocate_buffer(len(block))
    memoryview(buffer).cast("B")[:] = block
    return buffer


def _is_plain(block: bytes, separator: bytes) -> bool:
    """Whether Arrow splits `block` as Splitter would, and reads no cell more leniently."""
    if len(separator) > 1 or b"\xef\xbb\xbf" in block[:3]:
        return False
    if any(mark[0] in block for mark in _MARKS) and _COMMENT.search(b"\n" + block):
        return False
    if b"(" in block and b"nan(" in block.lower():
        return False
    if separator == b" " and (b'"' in block or _ODD_SPACE.search(block)):
        return False
    return b'"' not in block or _quotes_whole_cells(block, separator)


def _quotes_whole_cells(block: bytes, separator: bytes) -> bool:
    """Arrow forgives a stray quote, and may then take the following cells for part of one."""
    codes = np.frombuffer(b"\n" + block + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = np.concatenate((codes[quotes[0::2] - 1], codes[quotes[1::2] + 1]))
    return len(quotes) % 2 == 0 and not outside.tobytes().translate(None, separator + b'\n"')


def _single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _may_hold_empty_rows(found: Any, block: bytes, header: Header) -> bool:
    for column in found.itercolumns():
        texts = column.chunk(0).dictionary.to_pylist() if column.type == _LABEL else ()
        if header.keeps_empty_rows or not (column.null_count or not all(map(str.strip, texts))):
            return False
    separator = header.separator.encode()
    return b"\n\n" in b"\n" + block.removesuffix(b"\n").translate(None, separator + b' \t"') + b"\n"


def as_array(chunks: Sequence[Any], kind: type, missing: float) -> NDArray[Any]:
    """End to end. Through the buffers, because Arrow's own conversions import pandas."""
    whole: NDArray[Any] = np.empty(sum(map(len, chunks)), kind)
    rest = whole
    for chunk in chunks:
        count, (valid, data) = len(chunk), chunk.buffers()[:2]
        values, rest = rest[:count], rest[count:]
        values[:] = np.frombuffer(data or b"", kind, chunk.offset + count)[chunk.offset :]
        if chunk.null_count:
            gaps = np.unpackbits(~np.frombuffer(valid, np.uint8), bitorder="little").view(bool)
            values[gaps[chunk.offset : chunk.offset + count]] = missing
    return whole


def as_labels(column: Any, words: Any, verbatim: bool = False) -> Labels:
    """A column of codes for `words`."""
    texts = words.to_pylist()
    if pa.types.is_binary(words.type):
        texts = [text.decode(errors="replace") for text in texts]
    indices = column.indices if column.indices.type == pa.int32() else column.indices.cast("int32")
    codes = as_array([indices], np.int32, len(texts))
    texts += [""] * bool(column.null_count)
    return Labels(texts if verbatim else list(map(str.strip, texts)), codes)
