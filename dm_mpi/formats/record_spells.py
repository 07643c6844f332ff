"""dissent.csv. Reports draw on the same spells in replay.npz, which no spreadsheet saves again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dm_mpi.formats.record import Arrays, Record
from dm_mpi.formats.record_times import all_written

PREFIX = "spell_"
COLUMNS = (
    "agent",
    "first",
    "last",
    "first_time",
    "last_time",
    "distance",
    "ongoing",
    "excess",
    "swing",
    "spread",
    "samples",
    "stuck_at",
    "stuck_from",
    "stuck_time",
    "lately",
    "from_start",
)
_IN_THE_FILE = COLUMNS[1:9]


def spells_in(replay: Arrays) -> Arrays:
    """The `COLUMNS`, or nothing for a run that did not follow its agents' spells."""
    return {key: replay[PREFIX + key] for key in COLUMNS if PREFIX + key in replay}


def dissent_of(record: Record) -> dict[str, Any]:
    spells, clock = spells_in(record.replay), (record.summary.get("readings") or {}).get("clock")
    return dissent_columns(spells, record.names, record.labels, clock) if spells else {}


def dissent_columns(
    spells: Arrays, names: Sequence[str], labels: Sequence[str] | None, clock: str | None
) -> dict[str, Any]:
    agents = spells["agent"].tolist()
    columns: dict[str, Any] = {"agent": [names[k] for k in agents]}
    for key in _IN_THE_FILE:
        if not key.endswith("_time"):
            columns[key] = spells[key]
        elif clock:
            columns[key] = all_written(spells[key].tolist(), clock)
    return columns | ({"label": [labels[k] for k in agents]} if labels else {})
