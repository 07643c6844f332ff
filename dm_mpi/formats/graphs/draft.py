"""Collect a graph from a format that declares its nodes, each with an id and attributes."""

import math
import re
from array import array
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.axes import GEOGRAPHIC, PLANE, axis_of
from dm_mpi.formats.graphs.simplify import (
    Loaded,
    is_name,
    placed,
    require_size,
    simplified,
    with_labels,
)
from dm_mpi.formats.text import counted, shown

_PAIR_KEYS = ("pos", "position", "xy", "coords", "coordinates", "graphics")
_CHECK_EVERY = 2**16


class Draft:
    """Nodes and edges in any order. `at` is a reader's own mark, which `locate` puts in words."""

    def __init__(self, origin: object, locate: Callable[[int], str] = "line {}".format) -> None:
        self.origin, self._locate = origin, locate
        self.directed = self.weighted = False
        self.groups: set[str] = set()
        """Nodes that hold other nodes. One is an agent only if an edge ends at it."""
        self.notes: list[str] = []
        self._nodes: dict[str, int] = {}
        self._labels: list[str | None] = []
        self._coordinates = array("d")
        self._end_ids: dict[str, int] = {}
        self._first_at = array("q")
        self._ends = array("i")

    @classmethod
    def by_offset(cls, origin: object, text: str) -> Self:
        """A draft whose marks are offsets into `text`."""
        return cls(origin, lambda at: "line {}".format(text.count("\n", 0, at) + 1))

    def error(self, at: int, fault: str) -> InputError:
        return InputError(f"{self.origin}, {self._locate(at)}: {fault}")

    def too_deep(self, at: int) -> InputError:
        return self.error(
            at, f"nested past the limit of {limits.MAX_NESTING} levels. Save a flat graph."
        )

    def add_node(self, node_id: str | None, attributes: Mapping[Any, Any], at: int) -> int:
        """Declare a node, and return its number."""
        if not node_id or not is_name(node_id):
            raise self.error(at, "this node has no id that is text. Give it one.")
        if node_id in self._nodes:
            raise self.error(at, f"a second node is called {shown(node_id)}. Rename one.")
        number = self._nodes[node_id] = len(self._nodes)
        if number % _CHECK_EVERY == 0:
            require_size(self.origin, number, 0)
        self._labels.append(None)
        self._coordinates.extend([math.nan] * 4)
        self.describe(number, attributes)
        return number

    def describe(self, number: int, attributes: Mapping[Any, Any]) -> None:
        """Take a node's label and coordinates from its attributes."""
        if not attributes:
            return
        label = attributes.get("name") or attributes.get("label")
        self._labels[number] = label if isinstance(label, str) else None
        axes = _axes(attributes)
        values = [_number(axes.get(axis)) for axis in GEOGRAPHIC + PLANE]
        self._coordinates[4 * number : 4 * number + 4] = array("d", values)

    def add_edge(self, source: str | None, target: str | None, at: int) -> None:
        if not source or not target:
            raise self.error(at, "this edge lacks its source or its target. Give both.")
        for end in source, target:
            number = self._end_ids.setdefault(end, len(self._end_ids))
            if number == len(self._first_at):
                self._first_at.append(at)
            self._ends.append(number)
        if len(self._ends) % _CHECK_EVERY == 0:
            require_size(self.origin, len(self._end_ids), len(self._ends) // 2)

    def weigh(self, weight: object) -> None:
        self.weighted = self.weighted or (weight is not None and _number(weight) != 1)

    def finish(self, *, prefer_labels: bool = False) -> Loaded:
        """The graph. With `prefer_labels`, labels name the agents if each has its own."""
        declared = bool(self._nodes)
        for end, at in zip(self._end_ids, self._first_at, strict=True):
            if not declared:
                self.add_node(end, {}, at)
            elif end not in self._nodes:
                raise self.error(
                    at, f"an edge ends at {shown(end)}, which is no node. Add it, or mend the edge."
                )
        frames = self.groups - self._end_ids.keys()
        kept = np.array([node not in frames for node in self._nodes], bool)
        names = [node for node in self._nodes if node not in frames]
        if left_out := len(kept) - len(names):
            self.notes.append(
                f"{self.origin}: left out {counted(left_out, 'group')} that no edge ends at, "
                "and kept the nodes inside."
            )
        labels = [self._labels[k] for k in np.flatnonzero(kept)]
        if prefer_labels:
            names = self._labelled(names, labels)
        index = (np.cumsum(kept) - 1)[[self._nodes[end] for end in self._end_ids]]
        ends = index[np.asarray(self._ends)]
        graph, notes = simplified(
            self.origin, names, ends, directed=self.directed, weighted=self.weighted
        )
        if labels != names:
            graph = with_labels(graph, labels)
        coordinates = np.asarray(self._coordinates).reshape(-1, 4)[kept]
        geographic = bool(np.isfinite(coordinates[:, :2]).all(axis=1).any())
        points = coordinates[:, :2] if geographic else coordinates[:, 2:]
        return placed(self.origin, (graph, notes + self.notes), points.copy(), geographic)

    def has_serial_ids(self) -> bool:
        """Whether the ids are n0, n1, n1::n0 and so on, which yEd and igraph make up."""
        return all(re.fullmatch(r"n\d+(::n\d+)*", node) for node in self._nodes)

    def _labelled(self, ids: list[str], labels: list[str | None]) -> list[str]:
        distinct = list(dict.fromkeys(label for label in labels if label and is_name(label)))
        if len(distinct) == len(ids):
            return distinct
        if distinct:
            self.notes.append(
                f"{self.origin}: some labels are missing or repeated, so agents are named by id."
            )
        return ids


def _axes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Coordinates by axis, from attributes of their own or from a pair such as `pos`."""
    axes: dict[str, Any] = {}
    for key in _PAIR_KEYS:
        pair = attributes.get(key)
        if isinstance(pair, str):
            pair = re.split(r"[\s,]+", pair.strip("()[]! "))
        if isinstance(pair, Mapping):
            axes |= _named_axes(pair)
        elif isinstance(pair, list | tuple) or (isinstance(pair, np.ndarray) and pair.ndim == 1):
            axes |= zip(PLANE, pair, strict=False)
    return axes | _named_axes(attributes)


def _named_axes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    # The shortest name comes last and wins: x over label_x.
    keys = sorted((key for key in attributes if isinstance(key, str)), key=len, reverse=True)
    return {axis: attributes[key] for key in keys if (axis := axis_of(key))}


def _number(value: Any) -> float:
    try:
        return float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
