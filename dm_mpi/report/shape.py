"""A graph in numbers: its size, degrees, parts and diameter."""

from typing import Any

import numpy as np

from dm_mpi.report.drawing import adjacency
from dm_mpi.world.graph import Graph

FORMAT = 1
_SEARCH_STEPS = 100_000_000
"""Agents and edges that the search for the diameter may visit: a few seconds' worth."""
_FEWEST_SEARCHES = 4


def describe(graph: Graph) -> dict[str, Any]:
    """What `dm-mpi topology --json` prints."""
    degrees = graph.degrees()
    sizes = np.unique(graph.parts(), return_counts=True)[1]
    low, high = diameter_bounds(graph)
    placed = 0 if graph.positions is None else int(np.isfinite(graph.positions).all(axis=1).sum())
    return {
        "format": FORMAT,
        "agents": graph.size,
        "edges": len(graph.edges),
        "degree": {
            "min": int(degrees.min()),
            "median": float(np.median(degrees)),
            "mean": float(degrees.mean()),
            "max": int(degrees.max()),
            "hub": graph.names[int(degrees.argmax())],
        },
        "parts": len(sizes),
        "largest_part": int(sizes.max()),
        "isolated": int((degrees == 0).sum()),
        "diameter": low if low == high else None,
        "diameter_bounds": [low, high],
        "positions": placed,
        "geographic": graph.geographic,
    }


def diameter_bounds(graph: Graph, steps: int = _SEARCH_STEPS) -> tuple[int, int]:
    """Bounds on the most hops between two connected agents: equal, unless `steps` run out.

    A search from one agent bounds every other's eccentricity, so few searches settle most graphs.
    Each round searches all the parts at once.
    """
    from scipy.sparse.csgraph import dijkstra

    links, parts = adjacency(graph.size, graph.edges), graph.parts()
    least, most = np.zeros(graph.size), np.bincount(parts)[parts] - 1.0
    degrees = graph.degrees()
    for search in range(max(_FEWEST_SEARCHES, steps // (4 * graph.size + links.nnz))):
        unsettled = most > least.max()
        if not unsettled.any():
            break
        # By turns, a central agent lowers the upper bounds and a remote one raises the lower.
        merit = most if search % 2 else degrees / graph.size - least
        merit = np.where(least < most, merit, -np.inf)
        best = np.full(graph.size, -np.inf)
        np.maximum.at(best, parts, merit)
        choices = np.flatnonzero(merit == best[parts])
        sources = choices[np.unique(parts[choices], return_index=True)[1]]
        hops = dijkstra(links, indices=sources, min_only=True)
        farthest = np.zeros(graph.size)
        np.maximum.at(farthest, parts, hops)
        least = np.maximum(least, np.maximum(hops, farthest[parts] - hops))
        most = np.minimum(most, farthest[parts] + hops)
    return int(least.max()), int(most.max())
