"""Where readings are, and how to read them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from dm_mpi.errors import InputError
from dm_mpi.options.option import Group, given, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario


def _times(value: Any) -> str:
    names = value if isinstance(value, list | tuple) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"--time-column must be text, not {value!r:.60}.")
    return ",".join(names)


def _every(value: Any) -> str:
    return f"{value.total_seconds():.15g}s" if hasattr(value, "total_seconds") else str(value)


@group
class RecordedOptions(Group):
    _title = "recorded data"

    # fmt: off
    data: Any = option(None, "source", "PATH",
        "a long or wide table (text, Parquet, Excel), or files or pipes as 'DIR/{agent}.csv'",
        free=True)
    agent_column: str | None = option(None, "text", "C",
        "the column of agents' names (default: agent)")
    target: str | None = option(None, "text", "C", "the column of d; none in a wide table")
    regressors: Sequence[str] = option((), "columns", "C,C", "the columns of u")
    intercept: bool = option(False, "switch", "",
        "add a constant regressor, last")
    time_column: str | None = option(None, "custom", "C[,C...]",
        "align agents' rows by the time in these columns, instead of by their order", check=_times)
    every: str | None = option(None, "custom", "DURATION",
        "average each agent's readings over steps of this length, such as 10min", check=_every)
    where: Sequence[str] = option((), "repeated", "COLUMN=VALUE",
        "keep only the rows with this value; repeatable")
    missing: Sequence[str] = option((), "repeated", "CODE",
        "a number or word that stands for a missing value, such as -9999; repeatable",
        numbers_too=True)
    pipe_timeout: float = option(30.0, "float", "S",
        "seconds of silence on a pipe that end the run", above=0, most=1e9)
    encoding: str | None = option(None, "text", "NAME",
        "encoding of tables and graph files (default: detect)")
    decimal: str | None = option(None, "choice", "",
        "decimal mark (default: detect)", choices=("point", "comma"))
    date_order: str | None = option(None, "choice", "",
        "day or month first (default: detect)", choices=("dmy", "mdy"))
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.data is None:
            for name in given(
                s,
                "agent_column",
                "target",
                "regressors",
                "intercept",
                "time_column",
                "every",
                "where",
                "missing",
            ):
                yield f"{name} describes recorded data. Add --data PATH."
