"""A table in memory: a data frame, or a mapping of column names to arrays."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.numerals import typed_decimal
from dm_mpi.formats.tables.rows import column_key
from dm_mpi.formats.tables.table import INDEX, Labels
from dm_mpi.formats.tables.typed import Typed, TypedReader
from dm_mpi.formats.text import Dialect, shown
from dm_mpi.world.samples import TimeKind

_FRACTIONS = (float, np.floating, Decimal)


class FrameReader(TypedReader):
    """Rows count from 0, as iloc does."""

    def __init__(self, source: Any, dialect: Dialect, what: str = "data") -> None:
        if isinstance(source, pd.DataFrame):
            names, self._columns = _frame_columns(source)
        elif isinstance(source, Mapping):
            names, self._columns = [str(name).strip() for name in source], list(source.values())
        else:
            raise InputError(
                f"The data is a {type(source).__name__}. Give a path, a pandas DataFrame, a "
                "mapping of column names to arrays, or a mapping of agents to pairs (d, U)."
            )
        super().__init__(names, f"The {what}", f"the {what}, row", dialect)

    def load(self, columns: Sequence[int]) -> NDArray[Any]:
        count = len(self._series(columns[0]))
        for at in columns:
            if (found := len(self._series(at))) != count:
                raise InputError(
                    f"{self.where}'s columns differ in length: {shown(self.names[at])} has "
                    f"{found:,} values and {shown(self.names[columns[0]])} has {count:,}."
                )
        return np.arange(count)

    def sample(self) -> list[list[str]]:
        return [
            self.text(at, slice(None, None, len(column) // 60 + 1)).cells()
            if _is_column(column)
            else []
            for at, column in enumerate(self._columns)
        ]

    def typed(self, column: int) -> Typed | None:
        series = self._series(column)
        if isinstance(series.dtype, pd.PeriodDtype):
            series = series.dt.to_timestamp()
        if series.dtype.kind == "M":
            zoned = series.dt.tz is not None
            dates = (series.dt.tz_convert(None) if zoned else series).to_numpy()
            return dates, TimeKind.ZONED if zoned else TimeKind.LOCAL
        if series.dtype.kind == "m":
            return series.to_numpy(), TimeKind.TIME_OF_DAY
        if series.dtype.kind in "iu" and not series.hasnans:
            return series.to_numpy(), TimeKind.NUMBER
        if series.dtype.kind in "biuf":
            return series.to_numpy(np.float64, na_value=np.nan), TimeKind.NUMBER
        return None

    def text(self, column: int, rows: slice = slice(None)) -> Labels:
        series = self._series(column).iloc[rows]
        if series.dtype == object:
            # Python holds 1, 1.0 and True equal, and they are different names.
            series = series.map(self._spelling(series), na_action="ignore")
        codes, distinct = series.factorize()
        texts = map(self._spelling(distinct) if series.dtype.kind == "O" else str, distinct)
        return Labels([*map(str.strip, texts), ""], codes).tidied()

    def _spelling(self, values: Iterable[object]) -> Callable[[object], str]:
        decimal = typed_decimal(values, self._dialect)
        return lambda value: (
            str(value).replace(".", decimal) if isinstance(value, _FRACTIONS) else str(value)
        )

    def _series(self, at: int) -> Any:
        if not isinstance(self._columns[at], pd.Series):
            if not _is_column(self._columns[at]):
                raise InputError(
                    f"{self.where}'s column {shown(self.names[at])} must be an array with one "
                    "value a row."
                )
            self._columns[at] = pd.Series(self._columns[at])
        return self._columns[at]


def _is_column(values: Any) -> bool:
    try:
        return bool(np.ndim(values) == 1)
    except (TypeError, ValueError):
        return False


def _frame_columns(frame: Any) -> tuple[list[str], list[Any]]:
    """A frame's columns, then the levels of its index that have a name or hold times."""
    names = [str(name).strip() for name in frame.columns]
    series = [column for _, column in frame.items()]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is None and isinstance(
            values, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
        ):
            name = INDEX
        if name is not None and column_key(str(name)) not in map(column_key, names):
            names.append(str(name).strip())
            series.append(values)
    return names, series
