"""What the root works out for a fleet of sensors that comes as a bare table of readings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents.block import Settings
from dm_mpi.engine import reading_options
from dm_mpi.errors import InputError
from dm_mpi.scenario import Scenario
from dm_mpi.world.graph import Graph

if TYPE_CHECKING:
    from dm_mpi.formats.readings.guessing import Guess

GraphReader = Callable[[Scenario], tuple[Graph | None, list[str]]]


def completed(
    scenario: Scenario, read_graph: GraphReader, guesses: bool
) -> tuple[Scenario, Graph | None, list[str]]:
    """The scenario, with the tables' settings if `guesses`; its graph; and notes on both."""
    try:
        graph, notes = read_graph(scenario)
        by_likeness = graph is None and scenario.neighbors is not None
        if scenario.data is None or not (by_likeness or guesses):
            return scenario, graph, notes
        found = _guess(scenario, graph)
        matched = graph is None or 2 * len({*found.agents} & {*graph.names}) > len(found.agents)
        column = None if matched else _matching_column(scenario)
    except InputError:
        if not (guesses and (column := _matching_column(scenario))):
            raise
    if column:
        scenario, graph, notes = completed(replace(scenario, id_column=column), read_graph, guesses)
        took = f"Took the sensors' names from {column!r} in the positions (--id-column)."
        return scenario, graph, [took, *notes]
    if guesses:
        scenario, notes = replace(scenario, **found.settings), notes + found.notes
    if by_likeness:
        graph, note = _by_likeness(found, scenario.neighbors or 0)
        notes.append(note)
    return scenario, graph, notes


def _guess(scenario: Scenario, graph: Graph | None) -> Guess:
    from dm_mpi.formats.readings.guessing import guess

    columns, dialect = reading_options.columns(scenario), reading_options.dialect(scenario)
    return guess(scenario.data, columns, dialect, graph.names if graph else None)


def _matching_column(scenario: Scenario) -> str | None:
    """Another column of the positions, which has the names that the readings use."""
    from dm_mpi.formats.graphs.positions import id_column_for

    places = scenario.positions
    is_no_file = isinstance(places, str) and not Path(places).is_file()  # a pipe is read once
    if places is None or is_no_file or scenario.id_column is not None:
        return None
    try:
        agents = _guess(scenario, None).agents
        return id_column_for(places, reading_options.dialect(scenario), agents)
    except InputError:
        return None


def _by_likeness(found: Guess, count: int) -> tuple[Graph, str]:
    from dm_mpi.world.likeness import link_alike

    if len(found.agents) < 2:
        raise InputError(
            "The readings are those of one sensor, so there is none to compare it with. Give "
            "--agent-column if a column says whose each reading is."
        )
    whom = "all the others"
    if count < len(found.agents) - 1:
        whom = f"the {count} whose readings rise and fall most like its own"
    note = f"With no --positions or --topology, each sensor was linked to {whom}."
    return link_alike(found.agents, found.readings(), count), note


def iterations_to_settle(graph: Graph | None, size: int, settings: Settings) -> int:
    """Enough for the last samples to go up and down any spanning tree a few times."""
    hops = int(2 * size**0.5)
    if graph is not None:
        reached, hops = graph.parts() == np.arange(size), 0
        while (crossing := graph.edges[np.not_equal(*reached[graph.edges].T)]).size:
            reached[crossing], hops = True, hops + 1
    return 30 + 10 * hops * (1 + settings.delay + settings.lossy)
