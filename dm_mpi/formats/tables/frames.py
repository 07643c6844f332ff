"""A table in memory: a data frame, or a mapping of column names to arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError
from dm_mpi.formats.tables.dates import Kind
from dm_mpi.formats.tables.numerals import Notation, in_one_notation
from dm_mpi.formats.tables.rows import column_key
from dm_mpi.formats.tables.table import Labels, Table
from dm_mpi.formats.tables.times import TimeColumn
from dm_mpi.formats.text import Dialect, shown

_SOURCE = "the data, row"
"""Rows count from 0, as iloc does."""


class FrameReader:
    where = "The data"

    def __init__(self, source: Any, dialect: Dialect) -> None:
        self._dialect = dialect
        if isinstance(source, pd.DataFrame):
            self.names, self._columns = _frame_columns(source)
        elif isinstance(source, Mapping):
            self.names = [str(name).strip() for name in source]
            self._columns = list(source.values())
        else:
            raise InputError(
                f"The data is a {type(source).__name__}. Give a path, a pandas DataFrame, a "
                "mapping of column names to arrays, or a mapping of agents to pairs (d, U)."
            )

    def read(
        self, numbers: Sequence[int] = (), labels: Sequence[int] = (), time: int | None = None
    ) -> Table:
        names, wanted = self.names, [*numbers, *labels, *([] if time is None else [time])]
        cells = {at: _series(self._columns[at], names[at]) for at in wanted}
        count = len(cells[wanted[0]])
        for at, column in cells.items():
            if len(column) != count:
                raise InputError(
                    f"The data's columns differ in length: {shown(names[at])} has {len(column):,} "
                    f"values and {shown(names[wanted[0]])} has {count:,}."
                )
        values = np.column_stack([_numbers(cells[at], names[at], self._dialect) for at in numbers])
        times, kind = None, None
        if time is not None and count:
            times, kind = _times(cells[time], names[time], self._dialect)
        texts = [_labels(cells[at]) for at in labels]
        return Table(_SOURCE, np.arange(count), values, texts, times, kind)


def _frame_columns(frame: Any) -> tuple[list[str], list[Any]]:
    """A frame's columns, then the named levels of its index."""
    names = [str(name).strip() for name in frame.columns]
    series = [column for _, column in frame.items()]
    for level, name in enumerate(frame.index.names):
        if name is not None and column_key(str(name)) not in map(column_key, names):
            names.append(str(name).strip())
            series.append(frame.index.get_level_values(level))
    return names, series


def _series(column: Any, name: str) -> Any:
    try:
        if np.ndim(column) == 1:
            return pd.Series(column)
    except (TypeError, ValueError):
        pass
    raise InputError(f"The data's column {shown(name)} must be an array with one value a row.")


def _labels(series: Any) -> Labels:
    """The cells by str(), and empty where they are missing."""
    # Python holds 1, 1.0 and True equal, and they are different names.
    keys = series.map(str, na_action="ignore") if series.dtype == object else series
    codes, distinct = keys.factorize()
    texts = [str(value).strip() for value in distinct]
    if (codes < 0).any():
        texts.append("")
    merged = Labels.of(texts)
    return Labels(merged.texts, merged.codes[codes])


def _numbers(series: Any, name: str, dialect: Dialect) -> Floats:
    if series.dtype.kind in "biuf":
        return np.asarray(series.to_numpy(np.float64, na_value=np.nan))
    texts, codes = _labels(series)
    rows = np.unique(codes, return_index=True)[1].tolist()
    return in_one_notation(
        lambda notation: notation.read_all(texts, lambda k: (f"{_SOURCE} {rows[k]}", shown(name))),
        lambda: zip(texts, rows, strict=True),
        Notation.given(dialect),
        _SOURCE,
    )[codes]


def _times(series: Any, name: str, dialect: Dialect) -> tuple[Floats, Kind | None]:
    if series.dtype.kind in "iufMm":
        # Only their order matters, and ranks keep it to the nanosecond.
        known = series.notna() & ~series.isin([np.inf, -np.inf] * (series.dtype.kind == "f"))
        ranks = series.factorize(sort=True)[0]
        return np.where(known, ranks, np.nan), Kind.NUMBER
    column = TimeColumn(name, dialect, Notation.given(dialect))
    column.add(*_labels(series), lambda row: f"{_SOURCE} {row}")
    return column.settle(), column.kind
