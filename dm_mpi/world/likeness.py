"""A graph for sensors with no known places: each is linked to those whose readings move alike."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats
from dm_mpi.world.graph import Graph, simple_edges
from dm_mpi.world.samples import Readings

_MOST_MOVES = 2000
_AT_ONCE = 4_000_000


def link_alike(names: Sequence[str], readings: Readings, count: int) -> Graph:
    """Link each agent to the `count` most like it, and then join the parts into one.

    Likeness is how much more often two readings move the same way than opposite ways. Levels,
    scales and jumps have no part in it, or sensors with the same fault would vouch for each other.
    """
    moves, size = _moves(readings), len(names)
    # One that is like all the others, say for having less noise, must not be everyone's choice.
    popularity = moves @ moves.sum(axis=0) / size
    handicap = np.maximum(popularity - np.median(popularity), 0)

    def likeness_of(agents: NDArray[np.int64]) -> Floats:
        likeness: Floats = moves[agents] @ moves.T - handicap
        # Ties go to those next in order, so that constant sensors do not all pick the same few.
        likeness -= (np.arange(size) - agents[:, None]) % size / size**2
        likeness[np.arange(len(agents)), agents] = -np.inf
        return likeness

    count, pairs = min(count, size - 1), []
    for agents in np.array_split(np.arange(size), size * size // _AT_ONCE + 1):
        nearest = np.argsort(-likeness_of(agents), axis=1, kind="stable")[:, :count]
        pairs.append(np.column_stack([np.repeat(agents, count), nearest.ravel()]))
    graph = Graph(names, simple_edges(np.concatenate(pairs)))
    while (parts := graph.parts()).any():
        agents = np.flatnonzero(parts == parts.max())[: _AT_ONCE // size + 1]
        likeness = likeness_of(agents)
        likeness[:, parts == parts.max()] = -np.inf
        own, other = np.unravel_index(likeness.argmax(), likeness.shape)
        graph = Graph(names, simple_edges(np.vstack([graph.edges, [agents[own], other]])))
    return graph


def _moves(readings: Readings) -> Floats:
    """By agent and iteration: 1 for a rise, -1 for a fall, else 0. Their products sum exactly."""
    stride = readings.length // _MOST_MOVES + 1
    moves = np.zeros((len(readings.start) - 1, readings.length // stride + 1))
    for row, low, high in zip(moves, readings.start, readings.start[1:], strict=False):
        steps, when = np.diff(readings.values[low:high, 0]), readings.iteration[low + 1 : high]
        kept = when % stride == 0
        row[when[kept] // stride] = np.sign(steps[kept])
    return moves
