"""A mapping of agents to pairs (d, U) of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.tables.table import Labels, Table
from dm_mpi.formats.text import shown


def are_pairs(data: Mapping[Any, Any]) -> bool:
    """Whether `data` is not rather a wide table, which has a column of values for each agent."""
    return not data or not all(
        hasattr(column, "__len__") and len(column) > 2 for column in data.values()
    )


def table_of_pairs(pairs: Mapping[Any, Any], columns: Columns) -> Table:
    if columns.time is not None or columns.regressors or columns.where or columns.every:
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
    if model.shape[1] == 1 and not (columns.intercept or columns.alone):
        raise InputError("U has no columns. Give regressors, or intercept=True for a level alone.")
    counts = [len(block) for block in blocks.values()]
    codes = np.repeat(np.arange(len(blocks), dtype=np.int32), counts)
    values = np.concatenate(list(filled.values()))
    return Table("the pairs, row", np.arange(len(values)), values, [Labels(list(blocks), codes)])


def _pair(pair: Any, agent: str) -> Floats:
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


def _real(part: Any) -> Floats:
    if np.iscomplexobj(part):
        raise TypeError
    return np.asarray(np.ma.asarray(part, np.float64).filled(np.nan))
