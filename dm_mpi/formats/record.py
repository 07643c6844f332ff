"""What a run leaves behind, and the names of the files that hold it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from dm_mpi.arrays import Arrays as Arrays

FORMAT = 1
SUMMARY = "summary.json"
AGENTS = "agents.csv"
HISTORY = "history.csv"
DISSENT = "dissent.csv"
TRIALS = "trials.csv"
REPLAY = "replay.npz"
TRAJECTORIES = "trajectories.npz"
REPORT = "report.html"
CHECKPOINTS = "checkpoints"
SETTINGS = "scenario.toml"

SWEEP, SWEEP_TABLE, CURVES = "sweep.json", "sweep.csv", "curves.csv"
_FIGURES = [f"{name}.{form}" for name in ("success", "error", "curves") for form in ("png", "pdf")]
SWEEP_FILES = (SWEEP_TABLE, CURVES, *_FIGURES)
"""What a sweep's folder has beside SWEEP, TRIALS and CHECKPOINTS."""

ESTIMATES = ("psi", "phi", "w")
"""The agents' arrays that have a column for each coordinate."""
AGENT_REFERENCES = ("source", "root")
"""The agents' arrays that hold another agent's index, or -1. Their columns hold names."""


@dataclass(frozen=True, eq=False)
class Record:
    """One run's results. docs/output.md describes each key."""

    summary: dict[str, Any]
    settings: dict[str, Any]
    names: Sequence[str]
    agents: Arrays
    history: Arrays
    replay: Arrays
    trials: Arrays = field(default_factory=dict)
    labels: Sequence[str] | None = None
    """What people call each agent, as in `Graph`."""
    trajectories: Arrays = field(default_factory=dict)
    """Written, but not read back: the report has no use for them."""
