"""Which rank holds which agents and coordinates.

An *owner* is a rank, or a group of ranks that split the same agents' coordinates.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from dm_mpi.arrays import Ints

T = TypeVar("T")


class Placement(NamedTuple):
    """Owner o holds order[bounds[o]:bounds[o + 1]]. Agents past the last bound have no owner."""

    order: Ints
    bounds: Ints

    @property
    def owners(self) -> int:
        return len(self.bounds) - 1

    def of(self, owner: int) -> Ints:
        return self.order[self.bounds[owner] : self.bounds[owner + 1]]

    def places(self) -> Ints:
        """For each agent, its index in `order`."""
        place = np.empty_like(self.order)
        place[self.order] = np.arange(len(self.order))
        return place

    def among(self, survivors: Sequence[int]) -> "Placement":
        """The same blocks without the other owners' agents, numbered as in `survivors`."""
        gone = [owner for owner in range(self.owners) if owner not in survivors]
        order = np.concatenate([self.of(owner) for owner in [*survivors, *gone]])
        sizes = [0, *(len(self.of(owner)) for owner in survivors)]
        return Placement(order, np.cumsum(sizes, dtype=np.int32))


class ProcessGrid(NamedTuple):
    """The ranks as a grid: a row for each owner, and a column for each slice of coordinates."""

    ranks: int = 1
    group_size: int = 1

    @property
    def owners(self) -> int:
        return self.ranks // self.group_size

    def owner(self, rank: int) -> int:
        return rank // self.group_size

    def leads(self, rank: int) -> bool:
        """Whether this rank speaks for its group."""
        return rank % self.group_size == 0

    def coordinates(self, rank: int, dim: int) -> range:
        column = rank % self.group_size
        return range(column * dim // self.group_size, (column + 1) * dim // self.group_size)

    def peers(self, rank: int, owners: Ints) -> list[int]:
        """The ranks of these owners that hold the same coordinates as `rank`."""
        return [owner * self.group_size + rank % self.group_size for owner in owners.tolist()]

    def by_rank(self, by_owner: Sequence[T]) -> list[T]:
        return [value for value in by_owner for _ in range(self.group_size)]

    def by_owner(self, by_rank: Sequence[T]) -> list[Sequence[T]]:
        size = self.group_size
        return [by_rank[first : first + size] for first in range(0, len(by_rank), size)]

    def place(self, order: Ints) -> Placement:
        """Equal shares of the agents in `order`. Owners beyond the agents get none."""
        busy = min(self.owners, len(order))
        bounds = np.minimum(np.arange(self.owners + 1), busy) * len(order) // busy
        return Placement(order, bounds.astype(np.int32))
