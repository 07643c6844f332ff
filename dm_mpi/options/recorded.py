"""Where readings are, and how to read them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dm_mpi.options.option import Group, given, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class RecordedOptions(Group):
    _title = "recorded data"

    # fmt: off
    data: Any = option(None, "source", "PATH",
        "a table with a row per agent and sample, or files or pipes as 'DIR/{agent}.csv'",
        free=True)
    agent_column: str | None = option(None, "text", "C",
        "the column of agents' names (default: agent)")
    target: str | None = option(None, "text", "C", "the column of d")
    regressors: Sequence[str] = option((), "columns", "C,C", "the columns of u")
    intercept: bool = option(False, "switch", "",
        "add a constant regressor, last")
    time_column: str | None = option(None, "text", "C",
        "align agents' rows by this column, instead of by their order")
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
                s, "agent_column", "target", "regressors", "intercept", "time_column"
            ):
                yield f"{name} describes recorded data. Add --data PATH."
