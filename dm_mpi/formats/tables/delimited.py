"""A table of text with separators, read in blocks of whole lines.

Arrow parses the plain blocks. Any other is read cell by cell in compiled code, which gives the same
bits and names the line of a fault.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.cell_spans import Batch, cells_at, short_numbers
from dm_mpi.formats.tables.header import HEAD_LINES, Header, Naming, find_header
from dm_mpi.formats.tables.numerals import Notation, in_one_notation
from dm_mpi.formats.tables.rows import used_width
from dm_mpi.formats.tables.splitter import Splitter, split_line
from dm_mpi.formats.tables.table import SAMPLE_ROWS, Labels, Table, coded, numbering
from dm_mpi.formats.tables.time_parts import as_one_column
from dm_mpi.formats.tables.times import TimeColumn
from dm_mpi.formats.tables.units import MOST_UNIT_ROWS, count_unit_rows, is_value
from dm_mpi.formats.text import Dialect, check_line_lengths, listed, shown, to_utf8

BLOCK_BYTES = 2**21
ARROW_BYTES = 2**21
"""Less than this is read cell by cell in the time that importing Arrow takes."""
_SMALL_BYTES, _HEAD_BYTES = 2**12, 2**20
_ARROW_COLUMNS = 20_000
_TOP_COMMENTS = re.compile(rb"(?>[ \t]*+(?:[#%].*+)?\n)*+")


def open_text(data: bytes, path: Path, dialect: Dialect, naming: Naming | None) -> "TextReader":
    return TextReader(to_utf8(data, path, dialect), path, dialect, naming)


class TextReader:
    """`data` is UTF-8. With `verbatim` it is our own: lines have any length, and keep spaces."""

    bytes_read = 0
    """By this process. Many small files pay for Arrow as one large file does."""

    def __init__(
        self,
        data: bytes,
        path: Path,
        dialect: Dialect,
        naming: Naming | None = None,
        verbatim: bool = False,
    ) -> None:
        if not verbatim:
            check_line_lengths(data, path)
        self._data, self._dialect, self._verbatim = data, dialect, verbatim
        self.head, self._line_count = _head(data), _count_lines(data)
        self.header = find_header(self.head, path, naming)
        self.names, self.source = self.header.names, f"{path}, line"
        self.where = f"{self.source} {self.header.line}"
        self.notes: list[str] = []
        self.holds_samples = False
        TextReader.bytes_read += len(data)

    def sample(self) -> list[list[str]]:
        """From the first rows, and from lines spread over the rest."""
        rows = [cells for cells, _ in self._top(SAMPLE_ROWS // 2)]
        wordy = takewhile(lambda row: not any(map(is_value, row)), rows[:-1][:MOST_UNIT_ROWS])
        del rows[: len(list(wordy))]
        data, (start, end, _) = self._data, self._body(self.header)
        for at in range(start, end, (end - start) // (SAMPLE_ROWS // 2) + 1)[1:]:
            if (first := data.find(b"\n", at) + 1) > 0:
                line = data[first : data.find(b"\n", first) + 1 or None].decode()
                rows.append(split_line(line.rstrip("\n"), self.header.separator))
        whole = [row for row in rows if len(row) >= len(self.names)]
        return [[row[at] for row in whole] for at in range(len(self.names))]

    def read(
        self, numbers: Sequence[int] = (), labels: Sequence[int] = (), time: Sequence[int] = ()
    ) -> Table:
        header = self.header.for_samples(numbers) if self.holds_samples else self.header
        top = self._top(10)
        rows, notation = [cells for cells, _ in top], Notation.given(self._dialect)
        if not self._verbatim and (count := count_unit_rows(rows, [*numbers, *time], notation)):
            header, units = replace(header, last_line=top[count - 1][1]), rows[0]
            lines = f"{count} rows" if count > 1 else "row"
            note = f"Took the {lines} under the header for units, not data: {listed(units, 6)}."
            if note not in self.notes:
                self.notes.append(note)
        else:
            # Below a header that is a comment, so are the units.
            below = "".join(self.head[header.line : header.line + 1])
            marked = below[:1] == "#" == self.head[header.line - 1][:1]
            units = split_line(below[1:], header.separator) if marked else []
        table = self._read(header, numbers, labels, time)
        if len(units) < len(header.names):
            return table
        return replace(table, units=dict(enumerate(units)))

    def _top(self, count: int) -> list[tuple[list[str], int]]:
        """The first rows that hold anything, up to any fault."""
        header, rows = self.header, []
        found = self._splitter(header).rows(self.head[header.last_line :], header.last_line + 1)
        with suppress(InputError):
            for row in islice((row for row in found if any(row[0])), count):
                rows.append(row)
        return rows

    def read_with_first_row(self, numbers: Sequence[int], labels: Sequence[int]) -> Table:
        """`read` for a table without headings."""
        return self._read(self.header, numbers, labels, first=self.names)

    def read_ragged(self) -> Table:
        """Every cell as a label, the first row's too. Short rows are filled with empty cells."""
        start, stop, line = self._body(self.header)
        lines = chain.from_iterable(map(_lines, self._blocks(start, stop, BLOCK_BYTES)))
        rows = self._splitter(self.header).rows(lines, line)
        width = max(len(self.names), max((used_width(cells) for cells, _ in rows), default=0))
        header = replace(self.header, names=self.names + [""] * (width - len(self.names)))
        return self._read(header, (), range(width), first=header.names, fill=True)

    def _read(
        self,
        header: Header,
        numbers: Sequence[int],
        labels: Sequence[int],
        time: Sequence[int] = (),
        first: list[str] | None = None,
        fill: bool = False,
    ) -> Table:
        count = self._line_count
        limits.require_memory(
            len(self._data) + count * (16 * len(numbers) + 8 * len(labels) + 64),
            f"Reading {header.path}",
            "Split it. For readings, give each agent a file, and spread the ranks over machines.",
        )
        top = [_batch_of(first, header.line)] if first else []

        def fitted(cells: list[str], line: int) -> list[str]:
            cells = cells + [""] * len(header.names) if fill else cells
            return cells[: len(header.names)] if header.is_row(cells, line) else []

        def parts(notation: Notation | None) -> Iterator[Table | Batch]:
            """Blocks as Arrow read them in `notation`, or else as the splitter did."""
            yield from top
            (start, stop, line), splitter = self._body(header), self._splitter(header)
            refusals = 0  # in a row; after each, Arrow is asked more rarely
            # Each block costs a step for each column, and for each distinct name in it.
            size = min(8, 1 + len(header.names) // 125) if numbers else 8
            for block in self._blocks(start, stop, size * BLOCK_BYTES):
                lines, table = np.arange(line, line + _count_lines(block)), None
                if (
                    notation
                    and self._pays_for_arrow()
                    and not splitter.held
                    and refusals.bit_count() < 2
                ):
                    from dm_mpi.formats.tables.arrow_blocks import parse_plain

                    texts, verbatim = [*labels, *time], self._verbatim
                    table = parse_plain(block, lines, header, numbers, texts, notation, verbatim)
                yield from (
                    splitter.batches(block.decode(), line, fitted) if table is None else [table]
                )
                line, refusals = line + len(lines), refusals + 1 if table is None else 0
            splitter.finish()

        def converted(batch: Batch, notation: Notation) -> Table:
            text, spans, lines = batch
            wanted = spans.take(np.array(numbers, int), axis=1).reshape(-1, 2)
            values = short_numbers(text, wanted, notation.decimal, notation.thousands)
            others = np.flatnonzero(np.isnan(values))

            def place(at: int) -> tuple[str, str]:
                row, column = divmod(others[at], len(numbers))
                name = str(numbers[column] + 1) if first else shown(self.names[numbers[column]])
                return f"{self.source} {lines[row]}", name

            values[others] = notation.read_all(cells_at(text, wanted[others]), place)
            each = np.arange(len(lines), dtype=np.int32)
            texts = [Labels(cells_at(text, spans[:, column]), each) for column in labels]
            texts += [Labels.of(cells_at(text, spans[:, column])) for column in time]
            return Table(self.source, lines, values.reshape(len(lines), -1), texts)

        def read(notation: Notation) -> Table:
            names = [self.names[at] for at in time]
            times = TimeColumn(",".join(names), self._dialect, notation)
            lines = np.empty(count, np.min_scalar_type(-count - 2))
            whole = Table(self.source, lines, np.empty((count, len(numbers)), order="F"), [])
            batches = (
                part if isinstance(part, Table) else converted(part, notation)
                for part in parts(notation)
            )
            return _filled(whole, batches, len(labels), names, times)

        def evidence() -> Iterator[tuple[str, int]]:
            for part in parts(None):
                assert not isinstance(part, Table)
                cells = cells_at(part.text, part.spans[:, [*numbers, *time]])
                yield from zip(cells, part.lines.repeat(len(numbers) + len(time)), strict=True)

        return in_one_notation(read, evidence, Notation.given(self._dialect), self.source)

    def _body(self, header: Header) -> tuple[int, int, int]:
        """The rows' first byte, end and first line. Spreadsheets leave bare separators below."""
        data, line = self._data, header.last_line + 1
        start = sum(len(text.encode()) + 1 for text in self.head[: header.last_line])
        filler, end = b" \t\n" + header.separator.encode(), len(data)
        while end > start:
            low = max(start, end - _HEAD_BYTES)
            if content := data[low:end].rstrip(filler):
                return start, data.find(b"\n", low + len(content)) + 1 or len(data), line
            end = low
        return start, start, line

    def _blocks(self, start: int, stop: int, size: int) -> Iterator[bytes]:
        while start < stop:
            end = self._data.find(b"\n", start + size, stop) + 1 or stop
            yield self._data[start:end]
            start = end

    def _splitter(self, header: Header) -> Splitter:
        return Splitter(header.path, header.separator, len(header.names), self._verbatim)

    def _pays_for_arrow(self) -> bool:
        is_large = TextReader.bytes_read >= ARROW_BYTES and len(self._data) > _SMALL_BYTES
        return is_large and len(self.names) <= _ARROW_COLUMNS


def _batch_of(cells: list[str], line: int) -> Batch:
    edges = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    return Batch("".join(cells), np.column_stack((edges[:-1], edges[1:]))[None], np.array([line]))


def _lines(block: bytes) -> list[str]:
    return block.decode().removesuffix("\n").split("\n")


def _head(data: bytes) -> list[str]:
    """Any comments at the top, and the lines after them that may hold the header."""
    stream = io.BytesIO(data)
    comments = stream.seek(next(_TOP_COMMENTS.finditer(data)).end())
    for count, _ in enumerate(stream, 1):
        if count >= HEAD_LINES or (count > 5 and stream.tell() > comments + _HEAD_BYTES):
            break
    return _lines(data[: stream.tell()])


def _count_lines(data: bytes) -> int:
    """Several times faster than bytes.count."""
    codes = np.frombuffer(data, np.uint8)
    blocks = (codes[at : at + BLOCK_BYTES] for at in range(0, len(codes), BLOCK_BYTES))
    ends = sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
    return ends + (not data.endswith(b"\n"))


def _filled(
    whole: Table, batches: Iterable[Table], labels: int, time: Sequence[str], times: TimeColumn
) -> Table:
    """`whole` has room for all `batches`, whose labels end with the columns of the `time`."""
    known, codes = [numbering() for _ in range(labels)], np.empty((labels, len(whole)), np.int32)
    rows = slice(0, 0)
    for batch in batches:
        rows = slice(rows.stop, rows.stop + len(batch))
        whole.numbers[rows], whole.lines[rows] = batch.numbers, batch.lines
        for at, column in enumerate(batch.labels[:labels]):
            codes[at, rows] = coded(column.texts, known[at])[column.codes]
        if time:
            times.add(*as_one_column(time, batch.labels[labels:]), batch.place)
    columns = [Labels(list(texts), own) for texts, own in zip(known, codes, strict=True)]
    table = replace(whole, labels=columns).take(slice(rows.stop))
    return replace(table, times=times.settle(), time_kind=times.kind) if time else table
