"""One file of recorded data, as arrays.

The file is read in blocks of whole lines. Arrow parses those that are clean. Any other block is
read cell by cell, which gives the same bits and can name the line of a fault.
"""

import contextlib
import io
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from dm_mpi import limits
from dm_mpi.formats.batches import Batch, Labels, Rows, labels_of
from dm_mpi.formats.header import HEAD_LINES, Columns, Header, find_header
from dm_mpi.formats.numerals import Notation, UnreadNumber, detect_notation
from dm_mpi.formats.text import Dialect, check_line_lengths
from dm_mpi.formats.times import TimeColumn

BLOCK_BYTES = 2**22
ARROW_BYTES = 2**21
"""Less than this is read cell by cell in the time that importing Arrow takes."""
_SMALL_BYTES = 2**12
_BATCH_ROWS = 20_000


def parse_rows(
    data: bytes, path: Path, columns: Columns, dialect: Dialect, with_agent: bool, earlier: int = 0
) -> Rows:
    """The rows of a file that `read_utf8` gave, after `earlier` bytes of other files."""
    check_line_lengths(data, path)
    stream = io.BytesIO(data)
    head = [line.decode().rstrip("\n") for line in islice(stream, HEAD_LINES)]
    header = find_header(head, path, columns, with_agent)
    assert header is not None
    start = sum(len(line.encode()) + 1 for line in head[: header.last_line])
    limits.require_memory(
        len(data) + _count_lines(data) * (16 * columns.width + 64),
        f"Reading {path}",
        "Give each agent a file of its own, and spread the ranks over more machines.",
    )
    use_arrow = len(data) + earlier >= ARROW_BYTES and len(data) > _SMALL_BYTES

    def parse(notation: Notation) -> Rows:
        batches = _batches(data, start, header, notation, use_arrow)
        times = TimeColumn(columns.time or "", dialect, notation)
        return Rows.joined(batches, f"{path}, line", columns, times)

    try:
        return parse(Notation.given(dialect))
    except UnreadNumber:
        if dialect.decimal is not None:
            raise
    source = f"{path}, line"
    with contextlib.suppress(UnreadNumber):
        return parse(detect_notation(_number_cells(data, start, header), source, first=True))
    return parse(detect_notation(_number_cells(data, start, header), source))


def _count_lines(data: bytes) -> int:
    """Several times faster than bytes.count."""
    codes = np.frombuffer(data, np.uint8)
    blocks = (codes[at : at + BLOCK_BYTES] for at in range(0, len(codes), BLOCK_BYTES))
    ends = sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
    return ends + (not data.endswith(b"\n"))


def _batches(
    data: bytes, start: int, header: Header, notation: Notation, use_arrow: bool
) -> Iterator[Batch]:
    line, stop = header.last_line + 1, _end_of_rows(data, start, header.separator)
    while use_arrow and start < stop:
        from dm_mpi.formats.clean_blocks import parse_clean

        end = data.find(b"\n", start + BLOCK_BYTES, stop) + 1 or stop
        block = data[start:end]
        count = _count_lines(block)
        if batch := parse_clean(block, header, notation, np.arange(line, line + count)):
            yield batch
        elif b'"' in block and _ends_in_a_cell(block, header):
            break
        else:
            yield from _cell_by_cell(_rows(data, start, end, header, line), header, notation)
        start, line = end, line + count
    yield from _cell_by_cell(_rows(data, start, stop, header, line), header, notation)


def _end_of_rows(data: bytes, start: int, separator: str) -> int:
    """Where the last line with content ends. Spreadsheets leave bare separators below it."""
    filler, end = b" \t\n" + separator.encode(), len(data)
    while end > start:
        low = max(start, end - BLOCK_BYTES)
        if content := data[low:end].rstrip(filler):
            return data.find(b"\n", low + len(content)) + 1 or len(data)
        end = low
    return start


def _ends_in_a_cell(block: bytes, header: Header) -> bool:
    splitter = header.splitter()
    try:
        for text in block.decode().split("\n"):
            splitter.feed(text, 0)
        splitter.finish()
    except ValueError:
        return True
    return False


def _rows(
    data: bytes, start: int, end: int, header: Header, line: int
) -> Iterator[tuple[list[str], int]]:
    def lines(at: int) -> Iterator[str]:
        while at < end:
            cut = data.find(b"\n", at + BLOCK_BYTES, end) + 1 or end
            yield from data[at:cut].decode().removesuffix("\n").split("\n")
            at = cut

    return (row for row in header.splitter().rows(lines(start), line) if header.is_row(*row))


def _number_cells(data: bytes, start: int, header: Header) -> Iterator[tuple[str, int]]:
    wanted = [column for column in header.places.all if column != header.places.agent]
    for cells, line in _rows(data, start, len(data), header, header.last_line + 1):
        for column in wanted:
            yield cells[column], line


def _cell_by_cell(
    rows: Iterable[tuple[list[str], int]], header: Header, notation: Notation
) -> Iterator[Batch]:
    places = header.places
    while True:
        # Flat arrays, and no list of rows, keep the garbage collector out of this loop.
        values, lines = array("d"), array("q")
        texts: dict[int, list[str]] = {
            at: [] for at in (places.agent, places.time) if at is not None
        }
        for cells, line in islice(rows, _BATCH_ROWS):
            lines.append(line)
            for column in places.numbers:
                values.append(header.number(cells, column, line, notation))
            for column, found in texts.items():
                found.append(cells[column])
        if not lines:
            return
        labels: dict[int | None, Labels] = {at: labels_of(found) for at, found in texts.items()}
        numbers = np.frombuffer(values).reshape(len(lines), -1)
        yield Batch(numbers, np.array(lines), labels.get(places.agent), labels.get(places.time))
