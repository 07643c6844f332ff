"""Named kinds of connected graph, for any number of agents."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.world.generated import random_network
from dm_mpi.world.graph import Graph, Numbered, simple_edges

if TYPE_CHECKING:
    import networkx as nx

_NETWORKX_BYTES_PER_AGENT = 1500
_AGENTS_PER_BRIDGE = 40


def paper(agents: int, seed: int) -> Graph:
    """At random in the unit square, each linked to at most six near it."""
    _require(agents, 1, "the paper's kind of graph")
    return random_network(agents, np.random.default_rng(seed))


def ring(agents: int) -> Graph:
    import networkx as nx

    _require(agents, 3, "a ring")
    return _numbered(nx.cycle_graph(agents), _circle(agents))


def grid(agents: int) -> Graph:
    """Full rows if they can be near square, as 8 by 10 is. Otherwise the last row is short."""
    import networkx as nx

    _require(agents, 1, "a grid")
    side = math.isqrt(agents - 1) + 1
    columns = next((c for c in range(side, side * 3 // 2 + 1) if agents % c == 0), side)
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(-(-agents // columns), columns))
    lattice.remove_nodes_from(range(agents, len(lattice)))
    row, column = np.divmod(np.arange(agents), columns)
    return _numbered(lattice, np.column_stack([column, row]))


def star(agents: int) -> Graph:
    """Agent 0 is the hub."""
    import networkx as nx

    _require(agents, 2, "a star")
    return _numbered(nx.star_graph(agents - 1), np.vstack([[0, 0], _circle(agents - 1)]))


def communities(agents: int, seed: int) -> Graph:
    """Two small-world halves of about six neighbours each, with one bridge per 40 agents."""
    import networkx as nx

    _require(agents, 6, "two communities")
    half = agents // 2
    first, second = (
        nx.connected_watts_strogatz_graph(size, min(6, size - 1), 0.3, seed=2 * seed + side)
        for side, size in enumerate((half, agents - half))
    )
    both = nx.disjoint_union(first, second)
    both.add_edges_from((k, half + k) for k in range(0, half, _AGENTS_PER_BRIDGE // 2))
    return _numbered(both, None)


FAMILIES: dict[str, Callable[[int, int], Graph]] = {
    "paper": paper,
    "ring": lambda agents, _: ring(agents),
    "grid": lambda agents, _: grid(agents),
    "star": lambda agents, _: star(agents),
    "communities": communities,
}
"""Each takes the number of agents and a seed."""


def _require(agents: int, fewest: int, what: str) -> None:
    if not fewest <= agents <= limits.MAX_AGENTS:
        raise InputError(
            f"--agents must be from {fewest} to {limits.MAX_AGENTS:,} for {what}, not {agents:,}."
        )
    needed = agents * _NETWORKX_BYTES_PER_AGENT
    limits.require_memory(needed, f"--agents {agents}", "Ask for fewer agents.")


def _circle(count: int) -> ArrayLike:
    """Rounded, so that every machine writes the same file."""
    angle = 2 * np.pi * np.arange(count) / count
    return np.asarray(np.column_stack([np.cos(angle), np.sin(angle)]).round(9) + 0.0)


def _numbered(graph: nx.Graph[int], positions: ArrayLike | None) -> Graph:
    points = None if positions is None else np.asarray(positions, np.float64)
    return Graph(Numbered(len(graph)), simple_edges(list(graph.edges)), points)
