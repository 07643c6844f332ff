"""Link agents by distance: in the plane, or along great circles."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.world.graph import Graph, simple_edges

EARTH_RADIUS_KM = 6371.0088
_SLACK = 1e-9
"""Distances this close, relatively, are equal: rounding must not decide links on a lattice."""
_BYTES_PER_LINK = 64


def link_nearest(graph: Graph, k: int) -> Graph:
    """Link two agents when either is among the other's `k` nearest. Ties go by agent order."""
    from scipy.spatial import KDTree

    if k < 1:
        raise InputError(f"--neighbors must be at least 1, not {k}.")
    points, _ = _points(graph)
    wanted = min(k, graph.size - 1)
    if wanted < 1:
        return replace(graph, edges=simple_edges([]))
    _require_room(graph.size * wanted, f"--neighbors {k}")
    candidates = _first_at_each_place(points, wanted + 1)
    tree = KDTree(points[candidates])
    nearest = np.empty((graph.size, wanted), np.int32)
    pending, asked = np.arange(graph.size), wanted + 2
    while len(pending):  # ask for more until no tie can lie beyond the answer
        asked = min(asked, len(candidates))
        lengths, places = map(np.asarray, tree.query(points[pending], asked))
        found = candidates[places]
        farthest = lengths[:, -1].copy()
        lengths[found == pending[:, None]] = np.inf
        last = np.partition(lengths, wanted - 1, axis=1)[:, wanted - 1 : wanted]
        lengths = np.where(np.abs(lengths - last) <= _SLACK * last, last, lengths)
        nearest[pending] = np.take_along_axis(found, np.lexsort((found, lengths)), 1)[:, :wanted]
        pending = pending[(farthest <= last[:, 0] * (1 + _SLACK)) & (asked < len(candidates))]
        asked *= 2
    pairs = np.column_stack([np.repeat(np.arange(graph.size), wanted), nearest.ravel()])
    return replace(graph, edges=simple_edges(pairs))


def link_within(graph: Graph, radius: float) -> Graph:
    """Link agents at most `radius` apart: kilometres on a map, else the positions' own unit."""
    from scipy.spatial import KDTree

    if not 0 < radius < math.inf:
        raise InputError(f"--radius must be a positive number, not {radius:g}.")
    points, unit = _points(graph)
    reach = radius / unit
    if graph.geographic:
        reach = 2 * math.sin(min(reach, math.pi) / 2)  # the chord of that arc
    reach = min(reach * (1 + _SLACK), 4.0)  # no two points are further apart
    tree = KDTree(points)
    links = (int(tree.count_neighbors(tree, reach)) - graph.size) // 2
    _require_room(links, f"--radius {radius:g}")
    return replace(graph, edges=simple_edges(tree.query_pairs(reach, output_type="ndarray")))


def _points(graph: Graph) -> tuple[NDArray[np.float64], float]:
    """Points within ±1 whose straight distances rank as the true ones do, and their unit."""
    if graph.positions is None:
        raise InputError("Linking agents by distance needs their positions: give --positions.")
    unknown = np.flatnonzero(~np.isfinite(graph.positions).all(axis=1))
    if len(unknown):
        raise InputError(
            f"Agent {graph.names[unknown[0]]!r} has no position, so it cannot be linked by "
            "distance. Give its position or remove it."
        )
    if not graph.geographic:
        # A power of two scales exactly, and keeps squared distances from overflowing.
        exponent = math.frexp(np.abs(graph.positions).max(initial=0))[1]
        unit = math.ldexp(1, min(exponent, 1023))
        return graph.positions / unit, unit
    longitude, latitude = np.radians(graph.positions).T
    ring = np.cos(latitude)
    on_sphere = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return np.column_stack(on_sphere), EARTH_RADIUS_KM


def _first_at_each_place(points: NDArray[np.float64], most: int) -> NDArray[np.intp]:
    """At most `most` of any coincident points. Later ones lose every tie, and slow the search."""
    order = np.lexsort(points.T)
    moved = np.r_[True, np.diff(points[order], axis=0).any(axis=1)]
    place = np.arange(len(points))
    return np.sort(order[place - np.maximum.accumulate(place * moved) < most])


def _require_room(links: int, setting: str) -> None:
    if links > limits.MAX_EDGES:
        raise InputError(
            f"{setting} makes up to {links:,} edges, and the limit is {limits.MAX_EDGES:,}. "
            "Give a smaller value."
        )
    limits.require_memory(links * _BYTES_PER_LINK, setting, "Give a smaller value.")
