"""What the root works out for a fleet of sensors that comes as a bare table of readings."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents.block import Settings
from dm_mpi.engine import reading_options
from dm_mpi.errors import InputError
from dm_mpi.scenario import Scenario
from dm_mpi.world.graph import Graph

if TYPE_CHECKING:
    from dm_mpi.formats.readings.guessing import Guess


def completed(
    scenario: Scenario, graph: Graph | None, guesses: bool
) -> tuple[Scenario, Graph | None, list[str]]:
    """With the table's settings if `guesses`, and links by likeness if nothing else gives any."""
    by_likeness = graph is None and scenario.neighbors is not None
    if scenario.data is None or not (by_likeness or guesses):
        return scenario, graph, []
    from dm_mpi.formats.readings.guessing import guess

    columns, dialect = reading_options.columns(scenario), reading_options.dialect(scenario)
    found = guess(scenario.data, columns, dialect, graph.names if graph else None)
    notes = list(found.notes) if guesses else []
    if by_likeness:
        graph, note = _by_likeness(found, scenario.neighbors or 0)
        notes.append(note)
    return replace(scenario, **found.settings) if guesses else scenario, graph, notes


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
