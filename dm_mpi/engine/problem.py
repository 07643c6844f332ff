"""Read and check all that a scenario refers to. Only the root does this."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dm_mpi import limits
from dm_mpi.agents.block import Settings
from dm_mpi.agents.declarations import is_built_in
from dm_mpi.agents.fields import width
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.agents.rules.base import Rule
from dm_mpi.arrays import Floats
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.engine import fleet, plugins, reading_options
from dm_mpi.engine.config import Config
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
from dm_mpi.world.channel.base import Effect, effects_among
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
    implied = implied_sizes(scenario)
    if live.source_of(scenario):
        graph, notes = _graph(scenario)
        scenario, worked_out = live.completed(scenario, graph is not None)
        notes += worked_out
    else:
        scenario, graph, notes = fleet.completed(scenario, _graph, guesses)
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
    source, readings, dim = _data(scenario, names)
    dim += len(made_regressors(scenario))
    scenario = with_defaults(scenario, dim)
    if (scenario.models or 0) > len(names):
        raise InputError(
            f"--models {scenario.models} is more models than the {len(names):,} agents could "
            f"observe. Give --models {len(names)} or fewer."
        )
    _check_groups(scenario.ranks_per_agent, ranks, dim)

    mu = _step_sizes(scenario.mu, names)
    assert scenario.alpha is not None
    assert scenario.beta is not None
    settings = Settings(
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
    scenario = plugins.with_parameters(scenario, kind, settings)
    plain, optional = _plain(scenario), plugins.in_use(scenario, settings)
    lossy = any(isinstance(p, Effect) and p.loses_messages for p in optional.values())
    settings = settings._replace(lossy=lossy, steady_links=not (lossy or scenario.mobile))
    altered = any(isinstance(p, Effect) and p.alters_messages for p in optional.values())
    settings = settings._replace(altered=altered)
    config = Config(replace(plain, mu=None), settings, len(names), source, tuple(optional))
    made = plugins.plugins_for(config, kind)
    if source != "simulated" and (settings.surveys or scenario.against == "neighbors"):
        run_on = fleet.iterations_to_settle(graph, len(names), settings) + made.rule.settling_time()
        config = config._replace(run_on=run_on)
    _check_memory(config, made, graph, ranks, ranks_here)
    notes = [*notes, *made.rule.rehearse(made.layout, mu, scenario.iterations)]

    failures: dict[int, int] = {}
    for name, iteration in map(failure, scenario.fail):
        agent = _index(names, name, "--fail")
        failures[agent] = min(iteration, failures.get(agent, iteration))
    if len(failures) == len(names):
        raise InputError("--fail silences every agent, so none is left to decide. Spare one.")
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
        digests=_digests(scenario, graph, readings, kind, optional.get(ATTACK)),
        notes=[*notes, *(readings.notes if readings else ())],
    )


def _unit(scenario: Scenario) -> float:
    """Where agents choose the resolution, β serves only the observer, which needs its scale."""
    if scenario.resolution != "auto" or not scenario.true_models:
        return 1.0
    return float(np.abs(np.array(scenario.true_models)).max()) or 1.0


def _graph(scenario: Scenario) -> tuple[Graph | None, list[str]]:
    if scenario.topology is not None:
        from dm_mpi.formats.graphs import from_networkx, read_graph

        if isinstance(scenario.topology, str):
            dialect = reading_options.dialect(scenario)
            return read_graph(Path(scenario.topology), dialect, ends=scenario.ends)
        if not hasattr(scenario.topology, "nodes"):
            raise InputError(
                "topology must be a path or a networkx graph. For an adjacency matrix, use "
                "networkx.from_numpy_array."
            )
        return from_networkx(scenario.topology)
    if scenario.positions is None:
        return None, []
    from dm_mpi.formats.graphs.positions import read_positions
    from dm_mpi.world.proximity import link_nearest, link_within

    places, notes = read_positions(
        scenario.positions,
        reading_options.dialect(scenario),
        id_column=scenario.id_column,
        coordinates=scenario.coordinates,
    )
    if scenario.radius is not None:
        return link_within(places, scenario.radius), notes
    return link_nearest(places, scenario.neighbors or 0), notes


def _data(scenario: Scenario, names: Sequence[str]) -> tuple[str, Readings | None, int]:
    """The source of the samples, those that the root reads, and M."""
    if scenario.data is None:
        return "simulated", None, scenario.dim or implied_sizes(scenario).get("dim", 2)
    columns = reading_options.columns(scenario)
    if source := live.source_of(scenario):
        columns.check(may_be_wide=True)  # a payload may be a bare number
        return source, None, columns.width - 1
    if isinstance(scenario.data, str) and "{agent}" in scenario.data:
        columns.check()
        return "files", None, columns.width - 1
    from dm_mpi.formats.readings.one_table import read_readings

    readings = read_readings(scenario.data, columns, names, reading_options.dialect(scenario))
    return "table", readings, readings.values.shape[1] - 1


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


def _check_groups(group: int, ranks: int, dim: int) -> None:
    if group > dim:
        raise InputError(
            f"--ranks-per-agent {group} is more than the model's {dim} coordinates. "
            f"Use at most {dim}."
        )
    if ranks % group:
        raise InputError(
            f"--ranks-per-agent {group} needs a multiple of {group} ranks, and this job has "
            f"{ranks}. Start it with, say, mpirun -n {group * (ranks // group + 1)}."
        )


def _check_memory(
    config: Config, in_use: PluginSet, graph: Graph | None, ranks: int, here: int
) -> None:
    scenario, dim, size = config.scenario, config.settings.dim, config.size
    layout = in_use.layout
    links = size + 2 * len(graph.edges) if graph else size * (20 if scenario.mobile else 7)
    sent = sum(width(layout.shapes(names), dim) for names in layout.sends)
    own, per_link = width(layout.keeps, dim) + sent + dim, width(layout.keeps_per_link, dim) + 2
    if any(effect.alters_messages for effect in effects_among(in_use)):
        own, per_link = own + (config.settings.delay + 2) * sent, per_link + sent
    floats = size * own + links * per_link
    copies = here if scenario.trials and scenario.ranks_per_agent == 1 else here / ranks
    on_root = size * (3 * dim + 30) + (scenario.models or 0) * (dim + 500)
    limits.require_memory(
        8 * (floats * copies + on_root),
        f"A run of {size:,} agents with M = {dim:,}",
        "Use fewer agents or coordinates, or more hosts.",
    )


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


def _digests(
    scenario: Scenario,
    graph: Graph | None,
    readings: Readings | None,
    kind: type[Rule],
    attack: object,
) -> dict[str, str]:
    import inspect

    digests = {}
    if graph is not None:
        source = scenario.topology if scenario.positions is None else scenario.positions
        digests["graph"] = _digest(source, graph.edges, repr(graph.names[:]).encode())
    if readings is not None:
        digests["data"] = _digest(
            scenario.data, readings.start, readings.iteration, readings.values
        )
    theirs: dict[str, type] = {"rule": kind} if ":" in rule_name(kind) else {}
    if attack and not is_built_in(type(attack)):
        theirs["attack"] = type(attack)
    for noun, written in theirs.items():
        try:
            digests[noun] = _digest(inspect.getfile(written))
        except (OSError, TypeError):  # a class from a notebook
            digests[noun] = ""
    return digests


def _digest(source: object, *contents: Any) -> str:
    """Of the file, or else of what was read."""
    if isinstance(source, str) and os.path.isfile(source):  # noqa: PTH113 (it never raises)
        return reading_options.file_digest(Path(source))
    digest = hashlib.sha256()
    for content in contents:
        digest.update(content if isinstance(content, bytes) else np.ascontiguousarray(content).data)
    return digest.hexdigest()
