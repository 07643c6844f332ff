"""Where to draw each agent: at its own position if it has one, else by its links."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Points = NDArray[np.float64]

_TERMS = 300_000
"""Distances that one round of the layout may weigh. It bounds the time for large graphs."""
_FEWEST_PIVOTS = 12
_ROUNDS = 120
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def layout(size: int, edges: ArrayLike, positions: ArrayLike | None, geographic: bool) -> Points:
    """(size, 2) plane coordinates, to be drawn with equal scales. The same input gives the same.

    Plane positions are kept, longitude and latitude are projected, and unknown ones (NaN, or no
    `positions` at all) are made up from the links.
    """
    points = np.full((size, 2), np.nan) if positions is None else np.array(positions, np.float64)
    known = np.asarray(np.isfinite(points).all(axis=1))
    if geographic and known.any():
        points[known] = _project(points[known])
    if known.all():
        return points
    links = adjacency(size, edges)
    if not known.any():
        return _by_links(links)
    extent = float(np.ptp(points[known], axis=0).max()) or 1.0
    spacing = extent / math.sqrt(size)
    strays = np.flatnonzero(~_place_by_neighbours(points, known, links, spacing / 2))
    if len(strays):  # parts with no position at all go below the rest
        left, bottom = np.delete(points, strays, axis=0).min(axis=0)
        block = _by_links(_among(links, strays))
        block *= min(spacing, extent / (np.ptp(block, axis=0).max() or 1.0))
        points[strays] = block + np.array([left, bottom - spacing - block[:, 1].max()])
    return points


def adjacency(size: int, edges: ArrayLike) -> csr_array[np.float64]:
    """The symmetric matrix of a simple graph's edges."""
    from scipy.sparse import csr_array

    pairs = np.asarray(edges, np.int32).reshape(-1, 2)
    ends = pairs.ravel(), pairs[:, ::-1].ravel()
    return csr_array((np.ones(pairs.size), ends), shape=(size, size))


def _among(links: csr_array[np.float64], agents: NDArray[np.intp]) -> csr_array[np.float64]:
    return cast("csr_array[np.float64]", cast("Any", links)[agents][:, agents])


def _project(degrees: Points) -> Points:
    """North up and true to scale in the middle, in degrees of latitude; a cap around a pole."""
    longitude, latitude = degrees[:, 0] % 360, degrees[:, 1]
    around = np.sort(longitude)
    gaps = np.diff(around, append=around[0] + 360)
    if gaps.max() < 180 and (latitude.min() > 60 or latitude.max() < -60):
        turned = (90 - np.abs(latitude)) * np.exp(1j * np.radians(longitude))
        return np.column_stack([turned.imag, -np.sign(latitude) * turned.real])
    # Cut the globe at 180°, as maps do, unless the network straddles that line.
    cut = around[gaps.argmax()] + gaps.max() / 2 if gaps.max() > 120 else 180.0
    east = (longitude - cut) % 360 + cut - 360
    middle = math.radians((latitude.min() + latitude.max()) / 2)
    return np.column_stack([east * math.cos(middle), latitude])


def _place_by_neighbours(
    points: Points, known: NDArray[np.bool_], links: csr_array[np.float64], step: float
) -> NDArray[np.bool_]:
    """Fill in `points` outwards from the known ones, each near its placed neighbours."""
    placed, newest = known.copy(), np.flatnonzero(known)
    points[~known] = 0
    weight = known.astype(np.float64)
    while len(newest):
        reached = np.unique(links[newest].indices)
        newest = reached[~placed[reached]].astype(np.intp)
        rows = links[newest]
        turn = _GOLDEN_ANGLE * newest  # so that agents with the same neighbours stay apart
        aside = step * np.column_stack([np.cos(turn), np.sin(turn)])
        points[newest] = (rows @ points) / np.asarray(rows @ weight)[:, None] + aside
        placed[newest], weight[newest] = True, 1
    return placed


def _by_links(links: csr_array[np.float64]) -> Points:
    """Each part laid out with links about 1 long, and the parts set in rows, largest first."""
    from scipy.sparse.csgraph import connected_components

    _, part_of = connected_components(links, directed=False)
    order = np.argsort(part_of, kind="stable")
    grouped = _among(links, order)
    sizes = np.bincount(part_of)
    starts = np.cumsum(sizes) - sizes
    parts = [slice(starts[p], starts[p] + sizes[p]) for p in np.argsort(-sizes, kind="stable")]
    shapes = [
        _untangle(grouped[part, part])
        if part.stop - part.start > 2
        else np.array([[0.0, 0.0], [1.0, 0.0]])[: part.stop - part.start]
        for part in parts
    ]
    boxes = np.array([shape.max(axis=0) for shape in shapes])
    boxes += max(1.0, boxes.max() / 25)
    width = max(boxes[:, 0].max(), 1.3 * math.sqrt(boxes.prod(axis=1).sum()))
    points = np.empty((len(order), 2))
    left = top = row_height = 0.0
    for part, shape, (wide, high) in zip(parts, shapes, boxes, strict=True):
        if left + wide > width:
            left, top, row_height = 0.0, top + row_height, 0.0
        points[order[part]] = (shape + np.array([left, top])) * [1, -1]
        left, row_height = left + wide, max(row_height, high)
    return points


def _untangle(links: csr_array[np.float64]) -> Points:
    """A connected graph, placed so that distances on the page follow hops (stress majorization).

    Each agent heeds its neighbours and the pivots. In a small graph every agent is a pivot.
    """
    size = links.shape[0]
    pivots, hops = _pivots(links, min(size, max(_FEWEST_PIVOTS, _TERMS // size)))
    points = _classical_scaling(hops)
    points *= hops.mean() / np.abs(points[:, None] - points[pivots]).mean()
    # A fixed scatter parts agents that are the same number of hops from every pivot.
    points += np.random.default_rng(0).normal(0, 0.2, (size, 2)) @ np.array([1, 1j])
    stands_for = np.bincount(hops.argmin(axis=1), minlength=len(pivots))
    weights = np.where(hops > 1, np.minimum(stands_for, hops) / np.maximum(hops, 1) ** 2, 0)
    pushes = (weights * hops).astype(np.float32)
    weights = weights.astype(np.float32)
    degrees = np.diff(links.indptr)
    near, far = np.repeat(np.arange(size), degrees), links.indices
    total = weights.sum(axis=1) + degrees
    for _ in range(max(10, min(_ROUNDS, _ROUNDS * 2 * _TERMS // (hops.size + len(far))))):
        single = points.astype(np.complex64)
        scale = pushes / (np.abs(single[:, None] - single[pivots]) + 1e-6)
        pivot_xy = single[pivots].view(np.float32).reshape(-1, 2)
        goal = ((weights - scale) @ pivot_xy).view(np.complex64)[:, 0] + scale.sum(axis=1) * points
        along = points[near] - points[far]
        goal += np.add.reduceat(points[far] + along / (np.abs(along) + 1e-6), links.indptr[:-1])
        move = 0.9 * (goal / total - points)  # a full step can swing to and fro for ever
        points += move
        if np.abs(move).max() < 2e-3:
            break
    plane = np.column_stack([points.real, points.imag])
    return np.asarray(plane - plane.min(axis=0))


def _pivots(links: csr_array[np.float64], count: int) -> tuple[NDArray[np.intp], Points]:
    """`count` agents spread over the graph, and every agent's hops to each."""
    from scipy.sparse.csgraph import dijkstra

    size = links.shape[0]
    if count == size:
        return np.arange(size), dijkstra(links)
    pivots, hops = np.empty(count, np.intp), np.empty((size, count))
    to_nearest = np.full(size, np.inf)
    for column in range(count):
        pivots[column] = to_nearest.argmax()
        hops[:, column] = dijkstra(links, indices=pivots[column : column + 1])[0]
        np.minimum(to_nearest, hops[:, column], out=to_nearest)
    return pivots, hops


def _classical_scaling(hops: Points) -> NDArray[np.complex128]:
    """The two main axes of the hops to a few pivots, as complex points: a start without twists."""
    squares = hops[:, :: max(1, hops.shape[1] // 50)] ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    strengths, axes = np.linalg.eigh(squares.T @ squares)
    x, y = (squares @ axes[:, :-3:-1] / (np.abs(strengths[:-3:-1]) + 1e-9) ** 0.25).T
    return np.asarray(x + 1j * y)
