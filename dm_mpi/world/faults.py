"""Whom the observer judges when agents fail: the largest connected part of the survivors."""

import numpy as np

from dm_mpi.agents.block import Ints
from dm_mpi.world import wiring
from dm_mpi.world.graph import Graph


def surviving_parts(graph: Graph, fails_at: Ints, iteration: int) -> Ints:
    """For each agent, the first agent of its part at `iteration`; -1 if it has failed."""
    alive = fails_at > iteration
    edges = graph.edges if alive.all() else graph.edges[alive[graph.edges].all(axis=1)]
    return np.where(alive, wiring.parts(graph.size, edges), -1)


def judged_until(graph: Graph, fails_at: Ints, last: int) -> Ints:
    """For each agent, when it fails or is cut off from the part that is largest at `last`."""
    until = fails_at.copy()
    final = surviving_parts(graph, fails_at, last)
    if final.max() < 0:
        return until
    core = np.bincount(final[final >= 0]).argmax()
    for iteration in np.unique(fails_at[fails_at <= last]).tolist():
        parts = surviving_parts(graph, fails_at, iteration)
        until[(parts != parts[core]) & (until > iteration)] = iteration
    return until
