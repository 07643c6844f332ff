"""Read the graph and the data that a scenario names, and take their digests."""

from __future__ import annotations

import hashlib
import inspect
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dm_mpi.agents.declarations import is_built_in
from dm_mpi.agents.rules.base import Rule
from dm_mpi.engine import reading_options
from dm_mpi.engine.live import inputs as live
from dm_mpi.engine.user_rules import rule_name
from dm_mpi.errors import InputError
from dm_mpi.options.world import implied_sizes
from dm_mpi.scenario import Scenario
from dm_mpi.world.graph import Graph

if TYPE_CHECKING:
    from dm_mpi.world.samples import Readings


def graph_of(scenario: Scenario) -> tuple[Graph | None, list[str]]:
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


def data_of(scenario: Scenario, names: Sequence[str]) -> tuple[str, Readings | None, int]:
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


def digests_of(
    scenario: Scenario,
    graph: Graph | None,
    readings: Readings | None,
    kind: type[Rule],
    attack: object,
) -> dict[str, str]:
    digests = {}
    if graph is not None:
        source = scenario.topology if scenario.positions is None else scenario.positions
        digests["graph"] = _digest(source, graph.edges, repr(graph.names[:]).encode())
    if readings is not None:
        digests["data"] = _digest(
            scenario.data, readings.start, readings.iteration, readings.values
        )
    if ":" in rule_name(kind):
        digests["rule"] = _code_digest(kind)
    if attack and not is_built_in(type(attack)):
        digests["attack"] = _code_digest(type(attack))
    if isinstance(named := scenario.samples, str):
        from dm_mpi.engine.sampler import samples_function

        name = named.rpartition(":")[2]
        digests["samples function"] = f"{name} in {_code_digest(samples_function(named))}"
    return digests


def _code_digest(written: Any) -> str:
    try:
        return _digest(inspect.getfile(written))
    except (OSError, TypeError):  # a class from a notebook
        return ""


def _digest(source: object, *contents: Any) -> str:
    """Of the file, or else of what was read."""
    if isinstance(source, str) and os.path.isfile(source):  # noqa: PTH113 (it never raises)
        return reading_options.file_digest(Path(source))
    digest = hashlib.sha256()
    for content in contents:
        digest.update(content if isinstance(content, bytes) else np.ascontiguousarray(content).data)
    return digest.hexdigest()
