"""What a run leaves behind, and the names of the files that hold it.

replay.npz holds plain arrays for `numpy.load`, of S ≤ 2,000 agents at F frames, with D ≤ 8
coordinates. Indices count from 0 and, but for `agent` and `spell_agent`, within the sample.

agent, iteration      S; F                  which agents, and when
psi, w                F × S × D             the estimates
edges, positions      E × 2; S × 2          the graph; NaN is unknown; `geographic` for degrees
links, link_kind      L × 2; L              from ℓ to k at the end: 1 for ȧ, 2 for ä
observed, models      F × S; F × C × D      the truth
anchor, informed      one; F × S            the anchor, and whom it has reached
track, track_edges    F × S × 2; rows       a mobile run's positions, and links as frame, a, b
spell_…               spells                dissent.csv
distance, metric      all; (D + 1) × D      each one's last; by prediction it is ‖metric (a − b)‖
strip_reading         T × S                 means over T ≤ 2,000 strips, as is `strip_predicted`
strip_iteration       T                     where they start, as is `strip_time`
names, labels         bytes                 every agent's, as JSON; no names means 0 to N − 1
"""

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
