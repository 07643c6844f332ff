"""One frozen, validated description of a run. Flags, TOML and Python all build it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from dm_mpi.errors import InputError
from dm_mpi.options.channel import ChannelOptions
from dm_mpi.options.graph import GraphOptions
from dm_mpi.options.job import JobOptions
from dm_mpi.options.liars import LiarOptions
from dm_mpi.options.live import LiveOptions
from dm_mpi.options.model import ModelOptions
from dm_mpi.options.option import Group, Option, converted
from dm_mpi.options.output import OutputOptions
from dm_mpi.options.recorded import RecordedOptions
from dm_mpi.options.rule import RuleOptions
from dm_mpi.options.simulated import MOBILE_SCALE, USUAL_DRIFT, SimulatedOptions
from dm_mpi.options.tuning import USUAL_BETA, TuningOptions
from dm_mpi.options.world import WorldOptions, implied_sizes

FROM_PYTHON = "<from Python>"
"""Stands in scenario.toml for a graph or data that was no file."""


@dataclass(frozen=True, kw_only=True)
class Scenario(
    RuleOptions,
    TuningOptions,
    ModelOptions,
    SimulatedOptions,
    WorldOptions,
    GraphOptions,
    RecordedOptions,
    LiveOptions,
    ChannelOptions,
    LiarOptions,
    JobOptions,
    OutputOptions,
):
    """A field for each flag. One that is None takes the default that `--help` gives.

    From Python, `topology` may be a networkx graph; `positions` and `data` a data frame or a
    mapping of column names to arrays; `data` also a mapping of agents to pairs (d, U); `rule` a
    subclass of `Rule`, or an instance with parameters; and `mu` a sequence in agent order or a
    mapping by name.
    """

    def __post_init__(self) -> None:
        if isinstance(self.drift, bool):
            object.__setattr__(self, "drift", USUAL_DRIFT if self.drift else None)
        for name, spec in OPTIONS.items():
            value = getattr(self, name)
            value = DEFAULTS[name] if value is None else converted(name, spec, value)
            object.__setattr__(self, name, value)
        if self.resume is None or self.beta is not None:  # else the rest is in the run's folder
            for group in _GROUPS:
                for conflict in group._conflicts(self):
                    raise InputError(conflict)


_GROUPS: tuple[Any, ...] = tuple(base for base in Scenario.__bases__ if issubclass(base, Group))
HEADINGS: dict[str, dict[str, Option]] = {
    group._title: {entry.name: entry.metadata["option"] for entry in fields(group)}
    for group in _GROUPS
}
OPTIONS = {name: spec for options in HEADINGS.values() for name, spec in options.items()}
DEFAULTS: dict[str, Any] = {entry.name: entry.default for entry in fields(Scenario)}


def replaced_by(names: Iterable[str]) -> set[str]:
    """The settings of a --config file that give way to these flags."""
    return {old for name in names if name in OPTIONS for old in OPTIONS[name].replaces}


def with_defaults(scenario: Scenario, dim: int) -> Scenario:
    """Fill in the defaults that depend on other settings, and on the models' `dim`."""
    scale = MOBILE_SCALE if scenario.mobile else 1.0
    beta = (
        scenario.resolution**2 if isinstance(scenario.resolution, float) else USUAL_BETA * scale**2
    )
    usual: dict[str, Any] = {"mu": min(0.01, 1 / dim), "alpha": beta / 2, "beta": beta}
    if scenario.data is None:
        length = 5000 if scenario.loss == "logistic" else 1000  # a label teaches less
        usual |= {
            "models": 4 if scenario.mobile else 3,
            "dim": dim,
            "separation": None if scenario.true_models else scale,
            "iterations": 10_000 if scenario.until_settled else length,
        }
    if scenario.topology is None and scenario.positions is None and scenario.neighbors is None:
        usual["agents"] = 80
    usual |= implied_sizes(scenario)
    return replace(scenario, **{k: v for k, v in usual.items() if getattr(scenario, k) is None})
