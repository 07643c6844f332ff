"""The exchange: neighbourhood collectives on a distributed graph communicator."""

from functools import partial

import numpy as np
from mpi4py import MPI

from dm_mpi.agents.block import Block, Ints
from dm_mpi.agents.post import Pack
from dm_mpi.agents.table import Floats
from dm_mpi.comm.placement import Route
from dm_mpi.comm.team import Call

BufferSpec = tuple[Floats, tuple[list[int], list[int]], MPI.Datatype]


class Exchange:
    """Collective to make and to free. Each rank talks to the same slice of its neighbours."""

    def __init__(self, comm: MPI.Intracomm, block: Block, route: Route, group_size: int) -> None:
        neighbours = (route.owners * group_size + comm.rank % group_size).tolist()
        self.comm = comm.Create_dist_graph_adjacent(neighbours, neighbours, reorder=False)
        self.requests: list[MPI.Prequest] = []
        self.calls: list[list[Call]] = []
        for inbox in block.inboxes:
            messages = inbox.messages.array
            pack = Pack(messages, route.send_rows)
            send = _spec(pack.buffer, route.send_counts)
            receive = _spec(messages[block.size :], route.receive_counts)
            self.calls.append([pack, *self._collective(send, receive)])

    def _collective(self, send: BufferSpec, receive: BufferSpec) -> list[Call]:
        try:
            request = self.comm.Neighbor_alltoallv_init(send, receive)
        except NotImplementedError:  # an MPI-3 library
            return [partial(self.comm.Neighbor_alltoallv, send, receive)]
        self.requests.append(request)
        return [request.Start, request.Wait]

    def free(self) -> None:
        for request in self.requests:
            request.Free()
        self.comm.Free()


def _spec(rows: Floats, counts: Ints) -> BufferSpec:
    lengths = counts.astype(np.int64) * rows.shape[1]
    return rows, (lengths.tolist(), (np.cumsum(lengths) - lengths).tolist()), MPI.DOUBLE


def sum_over(group: MPI.Intracomm, values: memoryview) -> None:
    """In place and in rank order, so that every member gets the same bits and decides alike."""
    own = np.frombuffer(values, np.float64)
    partials = np.empty((group.size, len(own)))
    group.Allgather(own, partials)
    own[:] = partials[0]
    for other in partials[1:]:
        own += other
