"""Where mobile agents start, and whom the radio links."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from dm_mpi.arrays import Floats, Ints
from dm_mpi.world import wiring
from dm_mpi.world.channel.range import NEAREST, RANGE
from dm_mpi.world.generated import REDRAW_UP_TO, pairs_within
from dm_mpi.world.graph import Graph, Numbered
from dm_mpi.world.network import Network

MARGIN = 1.5
"""The communicator links agents this much beyond their reach, so that it lasts a while."""


class Swarm(Network):
    """Its graph is that of the start. Parts may meet again, so every living agent is judged."""

    def graph_after(self, iteration: int, fields: Mapping[str, Floats]) -> Graph:
        places = fields["position"]
        living = np.where(self.fails_at[:, None] <= iteration, np.nan, places)
        return Graph(self.graph.names, radio_links(living), places)

    def _judged_until(self) -> Ints:
        return self._honest_until()


def starting_swarm(agents: int, random: np.random.Generator) -> Graph:
    """Agents uniform in [−15, 15]², or in a square as dense, and their radio links."""
    while True:
        positions = 15 * math.sqrt(agents / 80) * (2 * random.random((agents, 2)) - 1)
        edges = radio_links(positions)
        if agents > REDRAW_UP_TO or not wiring.parts(agents, edges).any():
            return Graph(Numbered(agents), edges, positions)


def radio_links(positions: Floats) -> Ints:
    """The links that the radio makes, for the observer. Agents at NaN have none."""
    pairs = _present_pairs(positions, RANGE)
    squares = ((positions[pairs[:, 0]] - positions[pairs[:, 1]]) ** 2).sum(axis=1)
    ends = pairs.ravel()
    order = np.lexsort((np.repeat(squares, 2), ends))
    rank = np.empty(len(ends), np.intp)
    rank[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    linked: Ints = pairs[rank.reshape(-1, 2).min(axis=1) < NEAREST]
    return linked


def _present_pairs(positions: Floats, radius: float) -> Ints:
    present = np.flatnonzero(np.isfinite(positions[:, 0])).astype(np.int32)
    return present[pairs_within(positions[present], radius)]


def longest_links(graph: Graph) -> Floats:
    """Each agent's longest link, squared: a guess at its reach."""
    assert graph.positions is not None
    longest, ends = np.zeros(graph.size), graph.positions[graph.edges]
    np.maximum.at(longest, graph.edges, ((ends[:, :1] - ends[:, 1:]) ** 2).sum(axis=2))
    return longest
