"""Halos by neighbourhood collectives, on a distributed graph communicator."""

import numpy as np
from mpi4py import MPI

from dm_mpi.arrays import Floats, Ints
from dm_mpi.comm.halo import Halo, Pack
from dm_mpi.comm.index_map import IndexMap

BufferSpec = tuple[Floats, tuple[list[int], list[int]], MPI.Datatype]


class GraphCommunicator:
    """Collective to make and to free. `peers` are the ranks of the index map's neighbours."""

    def __init__(self, comm: MPI.Intracomm, index_map: IndexMap, peers: list[int]) -> None:
        self.comm = comm.Create_dist_graph_adjacent(peers, peers, reorder=False)
        self._index_map = index_map
        self._requests: list[MPI.Prequest] = []

    def halo(self, array: Floats) -> Halo:
        """Collective. `array` has a row for each of the index map's."""
        pack = Pack(array, self._index_map.send_rows)
        send = _spec(pack.buffer, self._index_map.send_counts)
        receive = _spec(array[self._index_map.size :], self._index_map.receive_counts)
        try:
            request = self.comm.Neighbor_alltoallv_init(send, receive)
        except NotImplementedError:  # an MPI-3 library
            started: list[MPI.Request] = [MPI.REQUEST_NULL]

            def start() -> None:
                started[0] = self.comm.Ineighbor_alltoallv(send, receive)

            return Halo((pack, start), (lambda: started[0].Wait(),))
        self._requests.append(request)
        return Halo((pack, request.Start), (request.Wait,))

    def free(self) -> None:
        for request in self._requests:
            request.Free()
        self.comm.Free()


def _spec(rows: Floats, counts: Ints) -> BufferSpec:
    lengths = counts.astype(np.int64) * rows.shape[1]
    return rows, (lengths.tolist(), (np.cumsum(lengths) - lengths).tolist()), MPI.DOUBLE
