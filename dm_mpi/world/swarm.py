"""Where mobile agents start, and which pairs could come into range soon."""

from __future__ import annotations

import math

import numpy as np

from dm_mpi.agents.block import Ints
from dm_mpi.agents.motion import LONGEST_STEP
from dm_mpi.agents.table import Floats
from dm_mpi.world import radio, wiring
from dm_mpi.world.generated import REDRAW_UP_TO, pairs_within
from dm_mpi.world.graph import Graph, Numbered

SKIN = 7.0
"""The communicator links agents this much beyond radio range, so that it lasts a while."""
_SHORTEST_LEG = 6


def starting_swarm(agents: int, random: np.random.Generator) -> Graph:
    """Agents uniform in [−15, 15]², or in a square as dense, and their radio links."""
    while True:
        positions = 15 * math.sqrt(agents / 80) * (2 * random.random((agents, 2)) - 1)
        edges = radio_links(positions)
        if agents > REDRAW_UP_TO or not wiring.parts(agents, edges).any():
            return Graph(Numbered(agents), edges, positions)


def radio_links(positions: Floats) -> Ints:
    """The links that the radio makes, for the observer. Agents at NaN have none."""
    pairs = _present_pairs(positions, radio.RANGE)
    squares = ((positions[pairs[:, 0]] - positions[pairs[:, 1]]) ** 2).sum(axis=1)
    ends = pairs.ravel()
    order = np.lexsort((np.repeat(squares, 2), ends))
    rank = np.empty(len(ends), np.intp)
    rank[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    linked: Ints = pairs[rank.reshape(-1, 2).min(axis=1) < radio.NEAREST]
    return linked


def wide_links(positions: Floats) -> Ints:
    return _present_pairs(positions, radio.RANGE + SKIN)


def _present_pairs(positions: Floats, radius: float) -> Ints:
    present = np.flatnonzero(np.isfinite(positions[:, 0])).astype(np.int32)
    return present[pairs_within(positions[present], radius)]


def safe_iterations(linked_at: Floats, positions: Floats) -> int:
    """For how long the wide links made at `linked_at` must still hold every pair in range.

    Zero asks for new ones. A shift of the whole swarm brings no two agents nearer.
    """
    moved = (positions - linked_at)[np.isfinite(positions[:, 0])]
    furthest = math.sqrt(((moved - moved.mean(axis=0)) ** 2).sum(axis=1).max())
    count = int((SKIN - 1e-6 - 2 * furthest) / (2 * LONGEST_STEP))
    return count if count >= _SHORTEST_LEG else 0
