"""Checkpoints of a run: what goes into one, and what must be unchanged to go on from it."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from dm_mpi.arrays import Arrays
from dm_mpi.engine.snapshot import Snapshot
from dm_mpi.engine.user_rules import rule_name
from dm_mpi.errors import InputError
from dm_mpi.formats.checkpoint import Checkpoint, prefixed
from dm_mpi.formats.record import SETTINGS
from dm_mpi.metrics.history import History
from dm_mpi.options.option import assignment, flag
from dm_mpi.scenario import DEFAULTS, OPTIONS, Scenario

_INPUTS = ("topology", "positions", "data", "samples")
"""A resumed run may be told where they have moved to. Their digests tell if they are the same."""


def resumed_scenario(given: Scenario, ranks: int | None = None) -> Scenario:
    """The scenario in the folder to resume, with those of `given`'s settings that may change."""
    from dm_mpi.formats.settings import read_settings

    folder = Path(given.resume or "")
    if not os.path.isfile(folder / SETTINGS):  # noqa: PTH113 (it never raises)
        raise InputError(
            f"--resume {folder}: there is no {SETTINGS} in it. Give the folder of a run that "
            "had started."
        )
    if given.out is not None and Path(given.out).resolve() != folder.resolve():
        raise InputError("--resume finishes a run in its own folder. Leave out --out.")
    stored = Scenario(**read_settings(folder / SETTINGS))
    changes: dict[str, Any] = (
        {"ranks_per_agent": 1} if (ranks or 0) % stored.ranks_per_agent else {}
    )
    for name, default in DEFAULTS.items():
        value = getattr(given, name)
        if value is default or (isinstance(value, str | int | float | tuple) and value == default):
            continue
        if name == "set" and {*map(assignment, value)} <= {*map(assignment, stored.set)}:
            continue
        is_class = name in ("rule", "attack")
        same = is_class and _short(rule_name(value)) == _short(str(getattr(stored, name)))
        free = OPTIONS[name].free or not OPTIONS[name].stored
        if name in _INPUTS and getattr(stored, name) is None:
            raise InputError(f"The run in {folder} had no {flag(name)}. Leave the flag out.")
        if not (same or free or value == getattr(stored, name)):
            raise InputError(f"--resume takes {flag(name)} from {folder}. Leave the flag out.")
        changes[name] = value
    return replace(stored, **changes)


def fixed_settings(stored: dict[str, Any]) -> dict[str, Any]:
    fixed = {name: value for name, value in stored.items() if not OPTIONS[name].free}
    classes = {name: _short(fixed[name]) for name in ("rule", "attack") if name in fixed}
    return dict(json.loads(json.dumps(fixed | classes)))


def _short(rule: str) -> str:
    """A user's rule may have moved. Its digest tells whether it is the same."""
    return rule.rpartition(":")[2]


def check_unchanged(
    checkpoint: Checkpoint, stored: dict[str, Any], digests: dict[str, str], all_read: bool = True
) -> None:
    then, now = checkpoint.facts["settings"], fixed_settings(stored)
    for name in then.keys() | now.keys():
        if then.get(name, DEFAULTS.get(name)) != now.get(name, DEFAULTS.get(name)):
            raise InputError(
                f"{name} in {SETTINGS} has changed since the checkpoint, which had "
                f"{then.get(name)!r:.60}. Put it back, or start a new run."
            )
    graph = stored.get("topology") or stored.get("positions") or f"made from {stored.get('data')}"
    files = {"graph": graph, "samples function": stored.get("samples"), **stored}
    for name, digest in checkpoint.facts["digests"].items():
        if digests.get(name, None if all_read else digest) != digest:
            raise InputError(
                f"The {name}, {files.get(name)}, has changed since the checkpoint. Put it back as "
                "it was, or start a new run."
            )


def snapshot_arrays(snapshot: Snapshot, history: History) -> Arrays:
    arrays = {"link_keys": snapshot.link_keys} | prefixed("agents", dict(snapshot.agents))
    return arrays | prefixed("links", dict(snapshot.links)) | prefixed("log", history.stored())


def snapshot_in(kept: Checkpoint) -> Snapshot:
    return Snapshot(kept.done, kept.under("agents"), kept.arrays["link_keys"], kept.under("links"))
