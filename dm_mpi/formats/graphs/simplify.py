"""The last step of every reader: check the limits, make the graph simple, say what that cost."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.axes import off_the_globe
from dm_mpi.formats.text import counted, shown
from dm_mpi.world.graph import Graph, simple_edges

Loaded = tuple[Graph, list[str]]
"""A graph, and notes for the user on how it was read."""

_BYTES_PER_AGENT, _BYTES_PER_EDGE = 100, 64
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_UNPRINTABLE = re.compile("\x1b\\[[\\d;]*m|[\0-\x1f\x7f-\x9f\ud800-\udfff]")
_FARTHEST = 1e150
"""Squares of larger coordinates overflow."""


def require_size(origin: object, agents: int, edges: int) -> None:
    """Refuse a graph past the limits. Call it with declared sizes, before allocating."""
    for count, most, what in (
        (agents, limits.MAX_AGENTS, "agents"),
        (edges, limits.MAX_EDGES, "edges"),
    ):
        if count > most:
            raise InputError(
                f"{origin} has {count:,} {what}, and the limit is {most:,}. Use a smaller graph."
            )
    needed = agents * _BYTES_PER_AGENT + edges * _BYTES_PER_EDGE
    limits.require_memory(needed, str(origin), "Use a smaller graph.")


def simplified(
    origin: object, names: Sequence[str], ends: ArrayLike, *, directed: bool, weighted: bool
) -> Loaded:
    """The simple graph whose edges are `ends`, pairs of indices into `names`."""
    pairs = np.asarray(ends, np.int64).reshape(-1, 2)
    if not len(names):
        raise InputError(f"{origin} has no agents. Give a graph with at least one node.")
    require_size(origin, len(names), len(pairs))
    edges = simple_edges(pairs)
    links = pairs[pairs[:, 0] != pairs[:, 1]]
    # In a directed graph, a→b and b→a are not parallel: they merge when direction is dropped.
    keys = np.sort(links[:, 0] << 32 | links[:, 1]) if directed else None
    distinct = len(edges) if keys is None else int(np.count_nonzero(np.diff(keys, prepend=-1)))
    dropped = ["direction"] * (directed and len(links) > 0) + ["weights"] * weighted
    for count, what in (len(pairs) - len(links), "loop"), (len(links) - distinct, "parallel edge"):
        if count:
            dropped.append(counted(count, what))
    notes = [f"{origin}: dropped {in_words(dropped)} to make a simple graph."] if dropped else []
    return Graph(names, edges), notes


def placed(origin: object, loaded: Loaded, points: NDArray[np.float64], geographic: bool) -> Loaded:
    """Add a graph file's coordinates. They serve only to draw it, so bad ones do not stop a run."""
    graph, notes = loaded
    points[~(np.abs(points) < _FARTHEST).all(axis=1)] = np.nan
    known = points[~np.isnan(points[:, 0])]
    # Some programs write 0 0 for every node that has no position.
    if not len(known) or (len(known) > 1 and not known.any()):
        return loaded
    if geographic and (outside := off_the_globe(points)).any():
        geographic = False
        notes = [
            *notes,
            f"{origin}: the latitude and longitude of {shown(graph.names[int(outside.argmax())])} "
            "are not on the globe, so all are drawn as x and y.",
        ]
    return replace(graph, positions=points, geographic=geographic), notes


def with_labels(graph: Graph, labels: Sequence[str | None]) -> Graph:
    """`graph` with a label for each agent, unless they say no more than the names do."""
    texts = [" ".join(_UNPRINTABLE.sub(" ", label or "").split()) for label in labels]
    if all(text in ("", name) for text, name in zip(texts, graph.names, strict=True)):
        return graph
    return replace(graph, labels=texts)


def is_name(text: str) -> bool:
    """Whether `text` can be written to the results, and used in a file's name."""
    return not _NOT_TEXT.search(text)


def in_words(items: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
