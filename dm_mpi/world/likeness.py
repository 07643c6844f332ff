"""A graph for sensors with no known places: each is linked to those whose readings move alike."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats
from dm_mpi.world.graph import Graph, simple_edges
from dm_mpi.world.samples import Readings

_MOST_CHANGES = 2000
_AT_ONCE = 4_000_000


def link_alike(names: Sequence[str], readings: Readings, count: int) -> Graph:
    """Link each agent to the `count` most like it, and then join the parts into one.

    Likeness is the correlation of changes from one iteration to the next. Levels and scales have
    no part in it, or sensors with the same fault would vouch for each other.
    """
    changes, size = _changes(readings), len(names)
    count = min(count, size - 1)
    pairs = [
        np.column_stack([np.repeat(agents, count), _most_alike(likeness, count).ravel()])
        for agents in np.array_split(np.arange(size), size * size // _AT_ONCE + 1)
        for likeness in [_likeness(changes, agents)]
    ]
    graph = Graph(names, simple_edges(np.concatenate(pairs)))
    while (parts := graph.parts()).any():
        agents = np.flatnonzero(parts == parts.max())[: _AT_ONCE // size + 1]
        likeness = _likeness(changes, agents)
        likeness[:, parts == parts.max()] = -np.inf
        own, other = np.unravel_index(likeness.argmax(), likeness.shape)
        graph = Graph(names, simple_edges([*graph.edges, (agents[own], other)]))
    return graph


def _changes(readings: Readings) -> Floats:
    """By agent: its changes, in eighths of its typical one and clipped; 0 where there is none.

    Products of such small whole numbers sum exactly, so every machine finds the same graph.
    """
    stride = readings.length // _MOST_CHANGES + 1
    changes = np.zeros((len(readings.start) - 1, readings.length // stride + 1))
    for row, low, high in zip(changes, readings.start, readings.start[1:], strict=False):
        steps, when = np.diff(readings.values[low:high, 0]), readings.iteration[low + 1 : high]
        if steps.any():
            scaled = np.clip(8 * steps / np.median(np.abs(steps[steps != 0])), -24, 24).round()
            kept = when % stride == 0
            row[when[kept] // stride] = scaled[kept]
    return changes


def _likeness(changes: Floats, agents: NDArray[np.int64]) -> Floats:
    lengths = np.sqrt(np.maximum(np.einsum("ki,ki->k", changes, changes), 1))
    likeness: Floats = changes[agents] @ changes.T / lengths[agents, None] / lengths
    # Ties go to those next in order, so that constant sensors do not all pick the same few.
    likeness -= 1e-12 * ((np.arange(len(changes)) - agents[:, None]) % len(changes))
    likeness[np.arange(len(agents)), agents] = -np.inf
    return likeness


def _most_alike(likeness: Floats, count: int) -> NDArray[np.intp]:
    return np.argsort(-likeness, axis=1, kind="stable")[:, :count]
