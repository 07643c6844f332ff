"""Which rank owns which agents, and what that means for each rank's links and messages.

An *owner* is a rank, or a group of ranks that share the same agents' coordinates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dm_mpi.agents.block import Ints


class Route(NamedTuple):
    """An owner's side of an exchange. Ghost rows arrive in place, in the order of `owners`."""

    owners: Ints
    send_rows: Ints
    send_counts: Ints
    receive_counts: Ints


class Part(NamedTuple):
    """One owner's part of the graph, in the terms of `Block`."""

    agents: Ints
    offsets: Ints
    rows: Ints
    route: Route

    @property
    def own(self) -> Ints:
        return self.agents[: len(self.offsets) - 1]


class Placement(NamedTuple):
    """Owner o holds order[bounds[o]:bounds[o + 1]]. Agents past the last bound have no owner."""

    order: Ints
    bounds: Ints

    @staticmethod
    def even(order: Ints, owners: int) -> "Placement":
        """Equal shares of `order`. Owners beyond the agents get none."""
        busy = min(owners, len(order))
        bounds = np.minimum(np.arange(owners + 1), busy) * len(order) // busy
        return Placement(order, bounds.astype(np.int32))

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

    def parts(self, offsets: Ints, members: Ints) -> list[Part]:
        """Cut up the neighbourhoods of all agents, given as CSR in `order`."""
        linked = self.places()[members]
        return [self._part(owner, offsets, linked) for owner in range(self.owners)]

    def _part(self, owner: int, offsets: Ints, linked: Ints) -> Part:
        low, high = self.bounds[owner : owner + 2]
        own_offsets = offsets[low : high + 1] - offsets[low]
        rows = linked[offsets[low] : offsets[high]] - low
        cut = np.flatnonzero((rows < 0) | (rows >= high - low))
        ghosts, ghost_of_link = np.unique(rows[cut] + low, return_inverse=True)
        rows[cut] = high - low + ghost_of_link

        ghost_owner = np.searchsorted(self.bounds, ghosts, side="right") - 1
        sender = np.searchsorted(own_offsets, cut, side="right") - 1
        # Each own row goes once to each owner of a neighbour, in the order of its ghosts there.
        sends = np.unique(ghost_owner[ghost_of_link] << 32 | sender)
        owners, receive_counts = np.unique(ghost_owner, return_counts=True)
        send_counts = np.diff(np.searchsorted(sends >> 32, owners), append=len(sends))
        route = (owners, sends & 0xFFFFFFFF, send_counts, receive_counts)
        agents = np.concatenate([self.order[low:high], self.order[ghosts]])
        return Part(agents, own_offsets, rows, Route(*(a.astype(np.int32) for a in route)))


def slice_of(dim: int, group_size: int, rank: int) -> range:
    """The coordinates that a rank holds."""
    member = rank % group_size
    return range(member * dim // group_size, (member + 1) * dim // group_size)
