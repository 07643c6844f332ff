"""Checkpoints of a run: what goes into one, and what must be unchanged to go on from it."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from dm_mpi.engine.inputs import Inputs
from dm_mpi.engine.overview import Overview
from dm_mpi.engine.station import Saved
from dm_mpi.engine.user_rules import rule_name
from dm_mpi.errors import InputError
from dm_mpi.formats.checkpoint import Checkpoint, prefixed
from dm_mpi.formats.record import SETTINGS as SETTINGS_FILE
from dm_mpi.formats.record import Arrays
from dm_mpi.report.log import Log
from dm_mpi.scenario import DEFAULTS, NOT_STORED, Scenario
from dm_mpi.scenario_checks import flag

# These change no result, or are checked by their contents, so they may differ on resuming.
_FREE = (
    "checkpoint_every",
    "timeout",
    "survive",
    "ranks_per_agent",
    "topology",
    "positions",
    "data",
)


def resumed_scenario(given: Scenario, ranks: int | None = None) -> Scenario:
    """The scenario in the folder to resume, with those of `given`'s settings that may change."""
    from dm_mpi.formats.settings import read_settings

    folder = Path(given.resume or "")
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(
            f"--resume {folder}: there is no {SETTINGS_FILE} in it. Give the folder of a run that "
            "had started."
        )
    if given.out is not None and Path(given.out).resolve() != folder.resolve():
        raise InputError("--resume finishes a run in its own folder. Leave out --out.")
    stored = Scenario(**read_settings(folder / SETTINGS_FILE))
    changes: dict[str, Any] = (
        {"ranks_per_agent": 1} if (ranks or 0) % stored.ranks_per_agent else {}
    )
    for name, default in DEFAULTS.items():
        value = getattr(given, name)
        if value is default or (isinstance(value, str | int | float | tuple) and value == default):
            continue
        same = name == "rule" and _short(rule_name(value)) == _short(str(stored.rule))
        if not (same or name in (*_FREE, *NOT_STORED) or value == getattr(stored, name)):
            raise InputError(f"--resume takes {flag(name)} from {folder}. Leave the flag out.")
        changes[name] = value
    return replace(stored, **changes)


def _fixed_settings(inputs: Inputs) -> dict[str, Any]:
    fixed = {name: value for name, value in inputs.stored.items() if name not in _FREE}
    return dict(json.loads(json.dumps(fixed | {"rule": _short(fixed["rule"])})))


def _short(rule: str) -> str:
    """A user's rule may have moved. Its digest tells whether it is the same."""
    return rule.rpartition(":")[2]


def check_unchanged(checkpoint: Checkpoint, inputs: Inputs, all_read: bool = True) -> None:
    then, now = checkpoint.facts["settings"], _fixed_settings(inputs)
    for name in then.keys() | now.keys():
        if then.get(name, DEFAULTS.get(name)) != now.get(name, DEFAULTS.get(name)):
            raise InputError(
                f"{name} in {SETTINGS_FILE} has changed since the checkpoint, which had "
                f"{then.get(name)!r:.60}. Put it back, or start a new run."
            )
    stored = inputs.stored
    files = {"graph": stored.get("topology") or stored.get("positions"), **stored}
    for name, digest in checkpoint.facts["digests"].items():
        if inputs.digests.get(name, None if all_read else digest) != digest:
            raise InputError(
                f"The {name}, {files.get(name)}, has changed since the checkpoint. Put it back as "
                "it was, or start a new run."
            )


def checkpoint_of(inputs: Inputs, done: int, arrays: Arrays, **more: Any) -> Checkpoint:
    facts = {"settings": _fixed_settings(inputs), "digests": inputs.digests}
    return Checkpoint(done, facts | more, arrays)


def network_checkpoint(inputs: Inputs, overview: Overview, saved: Saved, log: Log) -> Checkpoint:
    arrays = {"link_keys": saved.link_keys} | prefixed("agents", saved.agents)
    arrays |= prefixed("links", saved.links) | prefixed("log", log.stored())
    lost = [[agent, int(overview.fails_at[agent])] for agent in overview.lost.tolist()]
    return checkpoint_of(inputs, log.iteration, arrays, lost=[*overview.lost_earlier, *lost])


def saved_in(checkpoint: Checkpoint) -> Saved:
    keys = checkpoint.arrays["link_keys"]
    return Saved(checkpoint.under("agents"), keys, checkpoint.under("links"))
