"""Recorded data that is already in memory: data frames, and mappings of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.batches import Labels, Rows, labels_of
from dm_mpi.formats.dates import Kind
from dm_mpi.formats.header import Columns, locate
from dm_mpi.formats.numerals import Notation, detect_notation
from dm_mpi.formats.rows import column_key
from dm_mpi.formats.text import Dialect, shown
from dm_mpi.formats.times import TimeColumn

_SOURCE = "the data, row"
"""Rows count from 0, as iloc does."""


def rows_in_memory(source: Any, columns: Columns, dialect: Dialect) -> Rows:
    if isinstance(source, Mapping) and not columns.target:
        return _from_pairs(source, columns)
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        names, series = _frame_columns(source)
    elif isinstance(source, Mapping):
        names, series = [str(name).strip() for name in source], list(source.values())
    else:
        raise InputError(
            f"The data is a {type(source).__name__}. Give a path, a pandas DataFrame, a mapping "
            "of column names to arrays, or a mapping of agents to pairs (d, U)."
        )
    places = locate(names, columns, True, "The data")
    cells = {at: _series(series[at], names[at]) for at in places.all}
    target = places.numbers[0]
    count = len(cells[target])
    for at, column in cells.items():
        if len(column) != count:
            raise InputError(
                f"The data's columns differ in length: {shown(names[at])} has {len(column):,} "
                f"values and {shown(names[target])} has {count:,}."
            )
    values = np.column_stack([_numbers(cells[at], names[at], dialect) for at in places.numbers])
    assert places.agent is not None
    times, kind = None, None
    if places.time is not None and count:
        times, kind = _times(cells[places.time], names[places.time], dialect)
    return Rows(values, np.arange(count), _SOURCE, _labels(cells[places.agent]), times, kind)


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
    import pandas as pd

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
    merged = labels_of(texts)
    return Labels(merged.texts, merged.codes[codes])


def _numbers(series: Any, name: str, dialect: Dialect) -> NDArray[np.float64]:
    if series.dtype.kind in "biuf":
        return np.asarray(series.to_numpy(np.float64, na_value=np.nan))
    texts, codes = _labels(series)
    first_rows = np.unique(codes, return_index=True)[1].tolist()
    notation = Notation.given(dialect)
    if dialect.decimal is None:
        notation = detect_notation(zip(texts, first_rows, strict=True), _SOURCE)
    values = [notation.read(text) for text in texts]
    if None in values:
        at = values.index(None)
        raise notation.refusal(texts[at], f"{_SOURCE} {first_rows[at]}", shown(name))
    return np.array(values, np.float64)[codes]


def _times(series: Any, name: str, dialect: Dialect) -> tuple[NDArray[np.float64], Kind | None]:
    if series.dtype.kind in "iufMm":
        # Only their order matters, and ranks keep it to the nanosecond.
        known = series.notna() & ~series.isin([np.inf, -np.inf] * (series.dtype.kind == "f"))
        ranks = series.factorize(sort=True)[0]
        return np.where(known, ranks, np.nan), Kind.NUMBER
    column = TimeColumn(name, dialect, Notation.given(dialect))
    column.add(*_labels(series), lambda row: f"{_SOURCE} {row}")
    return column.settle(), column.kind


def _from_pairs(pairs: Mapping[Any, Any], columns: Columns) -> Rows:
    if columns.time is not None or columns.regressors:
        raise InputError(
            "Columns are named, but no target is. Name the target too; or, for pairs (d, U), "
            "name no columns and put NaN where a sample is missing."
        )
    blocks = {str(agent): _pair(pair, str(agent)) for agent, pair in pairs.items()}
    if len(blocks) < len(pairs):
        raise InputError("The data gives an agent twice, as a number and as text. Keep one.")
    filled = {agent: block for agent, block in blocks.items() if len(block)}
    if not filled:
        raise InputError("The data has no samples. Give each agent a pair (d, U) of arrays.")
    first, model = next(iter(filled.items()))
    for agent, block in filled.items():
        if block.shape[1] != model.shape[1]:
            raise InputError(
                f"U has {block.shape[1] - 1} columns for agent {shown(agent)} and "
                f"{model.shape[1] - 1} for agent {shown(first)}. All need the same regressors."
            )
    if model.shape[1] == 1 and not columns.intercept:
        raise InputError("U has no columns. Give regressors, or intercept=True for a level alone.")
    counts = [len(block) for block in blocks.values()]
    codes = np.repeat(np.arange(len(blocks), dtype=np.int32), counts)
    values = np.concatenate(list(filled.values()))
    return Rows(values, np.arange(len(values)), "the pairs, row", Labels(list(blocks), codes))


def _pair(pair: Any, agent: str) -> NDArray[np.float64]:
    shapes = "d of shape (T,) and U of shape (T, M)"
    try:
        d, u = (_real(part) for part in pair)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"The data of {shown(agent)} must be a pair of arrays of real numbers: {shapes}. "
            "If it is a column, name the target and the regressors."
        ) from None
    if d.shape[1:] not in ((), (1,)) or not d.ndim or u.ndim not in (1, 2) or len(d) != len(u):
        raise InputError(
            f"Agent {shown(agent)} has d of shape {d.shape} and U of shape {u.shape}. "
            f"Give {shapes}."
        )
    return np.column_stack((d, u))


def _real(part: Any) -> NDArray[np.float64]:
    if np.iscomplexobj(part):
        raise TypeError
    return np.asarray(np.ma.asarray(part, np.float64).filled(np.nan))
