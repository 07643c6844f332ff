"""The whole network as arrays. Only the root rank holds one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dm_mpi.world import wiring


class Numbered(Sequence[str]):
    """The names "0" to "N-1", made on demand."""

    def __init__(self, count: int) -> None:
        self._numbers = range(count)

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [str(number) for number in self._numbers[index]]
        return str(self._numbers[index])


def titled(name: str, label: str) -> str:
    return f"{label} ({name})" if label and label != name else name


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph. An agent's index is its place in agent order."""

    names: Sequence[str]
    edges: NDArray[np.int32]
    """(E, 2): each link once, the lower index first, in ascending order."""
    positions: NDArray[np.float64] | None = None
    """(N, 2): x and y, or longitude and latitude in degrees; NaN where unknown."""
    geographic: bool = False
    labels: Sequence[str] | None = None
    """What people call each agent, such as a station's name. A label may be empty or repeat."""

    @property
    def size(self) -> int:
        return len(self.names)

    def title(self, agent: int) -> str:
        """An agent as a sentence names it: `North mast (001)`, or its name if it has no label."""
        return titled(self.names[agent], self.labels[agent] if self.labels else "")

    def degrees(self) -> NDArray[np.int64]:
        return np.bincount(self.edges.ravel(), minlength=self.size)

    def parts(self) -> NDArray[np.int32]:
        """For each agent, the first agent of its connected part."""
        return wiring.parts(self.size, self.edges)


def simple_edges(pairs: ArrayLike) -> NDArray[np.int32]:
    """Index pairs in the form of `Graph.edges`: without direction, loops or repeats."""
    first, second = np.asarray(pairs).reshape(-1, 2).T
    keys = np.minimum(first, second).astype(np.int64) << 32
    keys |= np.maximum(first, second).astype(np.int64)
    keys = keys[first != second]
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0], edges[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return edges
