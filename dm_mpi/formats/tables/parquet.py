"""Parquet files. Only the wanted columns are unpacked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet, types

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.arrow_blocks import as_array, as_labels
from dm_mpi.formats.tables.header import Naming
from dm_mpi.formats.tables.table import INDEX, SAMPLE_ROWS, Labels
from dm_mpi.formats.tables.typed import Typed, TypedReader
from dm_mpi.formats.text import Dialect, shown
from dm_mpi.world.samples import TimeKind

_COLUMNS_AT_ONCE, _SHORT = 12, 2**16
_NO_TIME = -(2**63)
"""NumPy's NaT."""


class ParquetReader(TypedReader):
    """Rows count from 1."""

    def __init__(self, data: bytes, path: Path, dialect: Dialect, naming: Naming | None) -> None:
        self._path = path
        with self._intact():
            self._file = parquet.ParquetFile(pa.BufferReader(data), pre_buffer=False)
            fields = self._file.schema_arrow.names
            if words := [f.name for f in self._file.schema_arrow if _is_text(f.type)]:
                self._file = parquet.ParquetFile(
                    pa.BufferReader(data), read_dictionary=words, pre_buffer=False
                )
        names = [INDEX if name == "__index_level_0__" else name.strip() for name in fields]
        self._count = self._file.metadata.num_rows
        self._wanted: set[int] = set()
        self._unpacked: dict[int, Any] = {}
        super().__init__(names, str(path), f"{path}, row", dialect)

    def load(self, columns: Sequence[int]) -> NDArray[Any]:
        count, self._wanted = self._count, set(columns)
        needed = count * (24 * len(columns) + 64)
        limits.require_memory(needed, f"Reading {self._path}", "Split it, or use a part of it.")
        return np.arange(1, count + 1, dtype=np.min_scalar_type(-count - 2))

    def sample(self) -> list[list[str]]:
        with self._intact():
            batch = next(self._file.iter_batches(SAMPLE_ROWS // 2, use_threads=False), None)
        if batch is None:
            return [[] for _ in self.names]
        return [
            [] if types.is_nested(column.type) else _as_text(column).cells()
            for column in batch.columns
        ]

    def typed(self, column: int) -> Typed | None:
        values = self._column(column)
        kind = values.type
        if types.is_decimal(kind):  # through its digits, so that it is rounded once
            values = values.cast(pa.string()).cast(kind := pa.float64())
        if types.is_date(kind):
            values = values.cast(kind := pa.timestamp("s"))
        if types.is_timestamp(kind):
            stamps = as_array(values.chunks, np.int64, _NO_TIME).view(f"datetime64[{kind.unit}]")
            return stamps, TimeKind.ZONED if kind.tz else TimeKind.LOCAL
        if types.is_duration(kind):
            spans = as_array(values.chunks, np.int64, _NO_TIME).view(f"timedelta64[{kind.unit}]")
            return spans, TimeKind.TIME_OF_DAY
        if kind == pa.int64() and not values.null_count:
            return as_array(values.chunks, np.int64, 0), TimeKind.NUMBER
        if types.is_floating(kind) or types.is_integer(kind) or types.is_boolean(kind):
            floats = values if kind == pa.float64() else values.cast(pa.float64(), safe=False)
            return as_array(floats.chunks, np.float64, np.nan), TimeKind.NUMBER
        return None

    def text(self, column: int, rows: slice = slice(None)) -> Labels:
        return _as_text(self._column(column)[rows].combine_chunks())

    def _column(self, at: int) -> Any:
        if at not in self._unpacked:
            # Short columns come faster several at a time.
            ahead = range(at, at + _COLUMNS_AT_ONCE * (self._count < _SHORT))
            columns = {at} | self._wanted.intersection(ahead)
            with self._intact():
                self._unpacked = {k: self._file.reader.read_column(k) for k in columns}
        found = self._unpacked.pop(at)
        if types.is_nested(found.type):
            raise InputError(
                f"{self._path}: column {shown(self.names[at])} holds lists or records. "
                "Save it with one value a row."
            )
        return found

    @contextmanager
    def _intact(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError) as error:
            cause = shown(" ".join(str(error).split()))
            raise InputError(
                f"{self._path} is a damaged Parquet file ({cause}). Copy it again."
            ) from None


def _is_text(kind: Any) -> bool:
    return bool(types.is_string(kind) or types.is_large_string(kind))


def _as_text(values: Any) -> Labels:
    if not types.is_dictionary(values.type):
        values = values.dictionary_encode()
    # Through Arrow's own spelling, since nanoseconds have none in Python without pandas.
    words = values.dictionary
    if not _is_text(words.type) and not types.is_binary(words.type):
        if types.is_timestamp(words.type) and words.type.tz:
            words = words.cast(pa.timestamp(words.type.unit))
        words = words.cast(pa.string())
    return as_labels(values, words).tidied()
