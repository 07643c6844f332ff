"""Who owns which rows, and which of them an owner needs from the others."""

from typing import NamedTuple

import numpy as np

from dm_mpi.arrays import Ints
from dm_mpi.comm.grid import Placement


class IndexMap(NamedTuple):
    """One owner's rows: its own, and then a ghost for each neighbour that is owned elsewhere."""

    agents: Ints
    """The agent of each row."""
    size: int
    """The number of own rows."""
    neighbours: Ints
    """The owners to exchange with. Their ghosts lie in this order."""
    send_rows: Ints
    send_counts: Ints
    receive_counts: Ints

    @property
    def own(self) -> Ints:
        return self.agents[: self.size]


class Subgraph(NamedTuple):
    """An owner's neighbourhoods, as CSR over the rows of its index map."""

    index_map: IndexMap
    offsets: Ints
    rows: Ints


def subgraphs(placement: Placement, offsets: Ints, members: Ints) -> list[Subgraph]:
    """Cut up the neighbourhoods of all agents, given as CSR in the placement's order."""
    linked = placement.places()[members]
    return [_subgraph(placement, owner, offsets, linked) for owner in range(placement.owners)]


def _subgraph(placement: Placement, owner: int, offsets: Ints, linked: Ints) -> Subgraph:
    order, bounds = placement
    low, high = bounds[owner : owner + 2]
    own_offsets = offsets[low : high + 1] - offsets[low]
    rows = linked[offsets[low] : offsets[high]] - low
    cut = np.flatnonzero((rows < 0) | (rows >= high - low))
    ghosts, ghost_of_link = np.unique(rows[cut] + low, return_inverse=True)
    rows[cut] = high - low + ghost_of_link

    ghost_owner = np.searchsorted(bounds, ghosts, side="right") - 1
    sender = np.searchsorted(own_offsets, cut, side="right") - 1
    # Each own row goes once to each owner of a neighbour, in the order of its ghosts there.
    sends = np.unique(ghost_owner[ghost_of_link] << 32 | sender)
    owners, receive_counts = np.unique(ghost_owner, return_counts=True)
    send_counts = np.diff(np.searchsorted(sends >> 32, owners), append=len(sends))
    traffic = (owners, sends & 0xFFFFFFFF, send_counts, receive_counts)
    agents = np.concatenate([order[low:high], order[ghosts]])
    index_map = IndexMap(agents, int(high - low), *(a.astype(np.int32) for a in traffic))
    return Subgraph(index_map, own_offsets, rows)
