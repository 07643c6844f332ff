"""Read and check all that a scenario refers to. Only the root does this."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dm_mpi.agents.block import Settings
from dm_mpi.arrays import Floats
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.engine import fleet, plugins
from dm_mpi.engine.capacity import check_groups, check_memory
from dm_mpi.engine.config import Config
from dm_mpi.engine.inputs import data_of, digests_of, graph_of
from dm_mpi.engine.live import inputs as live
from dm_mpi.engine.partition import Partition
from dm_mpi.engine.user_rules import rule_class, rule_name
from dm_mpi.errors import InputError
from dm_mpi.options.broker_url import is_url
from dm_mpi.options.channel import failure
from dm_mpi.options.model import made_regressors
from dm_mpi.options.option import flag
from dm_mpi.options.world import implied_sizes
from dm_mpi.scenario import FROM_PYTHON, OPTIONS, Scenario, with_defaults
from dm_mpi.world.channel import ATTACK
from dm_mpi.world.channel.base import Effect
from dm_mpi.world.graph import Graph, Numbered

if TYPE_CHECKING:
    from dm_mpi.world.samples import Readings


@dataclass(frozen=True, eq=False)
class Problem:
    """The resolved inputs of a run."""

    config: Config
    graph: Graph | None
    """None where each trial generates its own."""
    readings: Readings | None
    mu: Floats
    failures: dict[int, int]
    """The iteration at which an agent fails, by its index."""
    liars: list[int]
    """Those named."""
    stored: dict[str, Any]
    """The contents of scenario.toml."""
    digests: dict[str, str]
    """Of each input, so that a checkpoint can tell whether it has changed."""
    notes: list[str]

    @property
    def last_iteration(self) -> int | None:
        """As far as the root knows beforehand."""
        limit = self.config.scenario.iterations
        if self.readings is None:
            return limit
        length = self.readings.length + self.config.run_on
        return min(length, limit or length)

    def partition(self, grid: ProcessGrid, trial: int, shown: bool = False) -> Partition:
        if self.config.scenario.mobile:
            from dm_mpi.engine.mobile import MobilePartition

            return MobilePartition(self, grid, trial, shown)
        return Partition(self, grid, trial, shown)


def read_problem(scenario: Scenario, ranks: int, ranks_here: int, guesses: bool = False) -> Problem:
    for name in ("topology", "positions", "data", "samples"):
        if isinstance(value := getattr(scenario, name), str) and value == FROM_PYTHON:
            raise InputError(f"This run's {name} was given from Python. Give {flag(name)} again.")
    kind = rule_class(scenario.rule)
    if live.source_of(scenario):
        graph, notes = graph_of(scenario)
        scenario, worked_out = live.completed(scenario, graph is not None)
        notes += worked_out
    else:
        scenario, graph, notes = fleet.completed(scenario, graph_of, guesses)
    names = _names(scenario, graph)
    source, readings, dim = data_of(scenario, names)
    dim += len(made_regressors(scenario))
    scenario = with_defaults(scenario, dim)
    if (scenario.models or 0) > len(names):
        raise InputError(
            f"--models {scenario.models} is more models than the {len(names):,} agents could "
            f"observe. Give --models {len(names)} or fewer."
        )
    check_groups(scenario.ranks_per_agent, ranks, dim)

    mu = _step_sizes(scenario.mu, names)
    settings = _settings(scenario, names, source, readings, dim, mu)
    scenario = plugins.with_parameters(scenario, kind, settings)
    plain, optional = _plain(scenario), plugins.in_use(scenario, settings)
    effects = [plugin for plugin in optional.values() if isinstance(plugin, Effect)]
    lossy = any(effect.loses_messages for effect in effects)
    settings = settings._replace(
        lossy=lossy,
        steady_links=not (lossy or scenario.mobile),
        altered=any(effect.alters_messages for effect in effects),
    )
    config = Config(replace(plain, mu=None), settings, len(names), source, tuple(optional))
    made = plugins.plugins_for(config, kind)
    if source != "simulated" and (settings.surveys or scenario.against == "neighbors"):
        run_on = fleet.iterations_to_settle(graph, len(names), settings) + made.rule.settling_time()
        config = config._replace(run_on=run_on)
    check_memory(config, made, graph, ranks, ranks_here)
    notes = [*notes, *made.rule.rehearse(made.layout, mu, scenario.iterations)]

    failures = _failures(scenario, names)
    liars = [_index(names, name, "--liar") for name in map(str, scenario.liar)]
    if liars or scenario.liars:
        from dm_mpi.engine.liars import check_liars

        check_liars(config, liars, failures)
    return Problem(
        config=config,
        graph=graph,
        readings=readings,
        mu=mu,
        failures=failures,
        liars=liars,
        stored={
            name: value
            for name, spec in OPTIONS.items()
            if spec.stored and (value := getattr(plain, name)) not in (None, ())
        },
        digests=digests_of(scenario, graph, readings, kind, optional.get(ATTACK)),
        notes=[*notes, *(readings.notes if readings else ())],
    )


def _names(scenario: Scenario, graph: Graph | None) -> Sequence[str]:
    implied = implied_sizes(scenario)
    names = graph.names if graph else Numbered(scenario.agents or implied.get("agents", 80))
    if scenario.agents not in (None, len(names)):
        raise InputError(
            f"--agents {scenario.agents} contradicts the graph, which has {len(names):,}. "
            "Leave --agents out."
        )
    if implied.get("agents", len(names)) != len(names):
        raise InputError(
            f"--observers adds up to {implied['agents']:,}, and the graph has {len(names):,} "
            "agents. Make them equal."
        )
    return names


def _settings(
    scenario: Scenario,
    names: Sequence[str],
    source: str,
    readings: Readings | None,
    dim: int,
    mu: Floats,
) -> Settings:
    assert scenario.alpha is not None
    assert scenario.beta is not None
    return Settings(
        alpha=scenario.alpha,
        beta=scenario.beta * _unit(scenario) ** 2,
        nu=scenario.nu,
        dim=dim,
        anchor=None if scenario.anchor is None else _index(names, str(scenario.anchor), "--anchor"),
        cluster_test=scenario.cluster_test,
        until_settled=scenario.until_settled,
        simulated=source == "simulated",
        delay=scenario.delay or 0,
        quantize=scenario.quantize,
        thrifty=scenario.thrifty,
        mean_mu=float(mu.mean()),
        auto_resolution=scenario.resolution == "auto",
        prediction_distance=scenario.distance == "prediction",
        white=source == "simulated" and not (scenario.correlation or scenario.samples),
        agents=len(names),
        iterations=scenario.iterations or (readings.length if readings else None),
    )


def _failures(scenario: Scenario, names: Sequence[str]) -> dict[int, int]:
    failures: dict[int, int] = {}
    for name, iteration in map(failure, scenario.fail):
        agent = _index(names, name, "--fail")
        failures[agent] = min(iteration, failures.get(agent, iteration))
    if len(failures) == len(names):
        raise InputError("--fail silences every agent, so none is left to decide. Spare one.")
    return failures


def _unit(scenario: Scenario) -> float:
    """Where agents choose the resolution, β serves only the observer, which needs its scale."""
    if scenario.resolution != "auto" or not scenario.true_models:
        return 1.0
    return float(np.abs(np.array(scenario.true_models)).max()) or 1.0


def _index(names: Sequence[str], name: str, where: str) -> int:
    if not isinstance(names, Numbered):
        if name in names:
            return names.index(name)
    elif re.fullmatch(r"0|[1-9][0-9]{0,8}", name) and int(name) < len(names):
        return int(name)
    examples = ", ".join(map(repr, names[:3]))
    raise InputError(
        f"{where}: there is no agent named {name!r}. The {len(names):,} agents are {examples}"
        + (f", … {names[-1]!r}." if len(names) > 3 else ".")
    )


def _step_sizes(mu: Any, names: Sequence[str]) -> Floats:
    if isinstance(mu, Mapping):
        if missing := next((name for name in names if name not in mu), None):
            raise InputError(f"mu has no step size for agent {missing!r}. Give one for each agent.")
        mu = [mu[name] for name in names]
    if np.ndim(mu) and len(mu) != len(names):
        raise InputError(
            f"mu has {len(mu):,} step sizes for {len(names):,} agents. Give one number, or one "
            "for each agent in agent order."
        )
    return np.broadcast_to(np.asarray(mu, np.float64), len(names))


def _plain(scenario: Scenario) -> Scenario:
    """Without Python objects, and with paths that hold from any folder."""
    changes: dict[str, Any] = {"rule": rule_name(scenario.rule)}
    if scenario.attack is not None:
        changes["attack"] = rule_name(scenario.attack)
    if (samples := scenario.samples) is not None:
        changes["samples"] = rule_name(samples) if isinstance(samples, str) else FROM_PYTHON
    for name in ("topology", "positions", "data"):
        if (value := getattr(scenario, name)) is not None and not is_url(value):
            changes[name] = str(Path(value).absolute()) if isinstance(value, str) else FROM_PYTHON
    return replace(scenario, **changes)
