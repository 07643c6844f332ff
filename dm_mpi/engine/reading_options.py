"""From a scenario to what the readers of files ask for."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from dm_mpi.options.model import made_regressors
from dm_mpi.scenario import Scenario

if TYPE_CHECKING:
    from dm_mpi.formats.readings.columns import Columns
    from dm_mpi.formats.text import Dialect


def dialect(scenario: Scenario) -> Dialect:
    from dm_mpi.formats.text import Dialect

    return Dialect(scenario.encoding, scenario.decimal, scenario.date_order)


def columns(scenario: Scenario) -> Columns:
    from dm_mpi.formats.readings.columns import Columns

    s = scenario
    return Columns(
        s.target or "",
        tuple(s.regressors),
        s.intercept,
        s.agent_column,
        s.time_column,
        tuple(s.missing),
        tuple(s.where),
        s.every,
        alone=bool(made_regressors(s)),
    )


def file_digest(path: Path) -> str:
    import hashlib

    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
