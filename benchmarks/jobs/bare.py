"""The floor: persistent neighbourhood exchanges, with no import but NumPy and mpi4py."""

import json
import sys
import time
from itertools import accumulate
from typing import Any

import mpi4py
import numpy as np

mpi4py.rc.thread_level = "funneled"  # as in a run
from mpi4py import MPI  # noqa: E402

WORLD = MPI.COMM_WORLD


def exchange(links: dict[str, list[int]], widths: list[int], iterations: int) -> float:
    """Collective. The seconds for an exchange of each width an iteration, without their set-up.

    `links` has this rank's `neighbours`, and the rows that it `sends` to and `receives` from each.
    """
    comm = WORLD.Create_dist_graph_adjacent(links["neighbours"], links["neighbours"], reorder=False)
    buffers = [(_buffer(links["sends"], w), _buffer(links["receives"], w)) for w in widths]
    requests = [comm.Neighbor_alltoallv_init(send, receive) for send, receive in buffers]
    calls = [call for request in requests for call in (request.Start, request.Wait)]
    WORLD.Barrier()
    start = time.perf_counter()
    for _ in range(iterations):
        for call in calls:
            call()
    WORLD.Barrier()
    seconds = time.perf_counter() - start
    for request in requests:
        request.Free()
    comm.Free()
    return seconds


def _buffer(rows: list[int], width: int) -> Any:
    lengths = [count * width for count in rows]
    return np.ones(sum(lengths)), (lengths, [0, *accumulate(lengths)][:-1]), MPI.DOUBLE


if __name__ == "__main__":
    with open(sys.argv[1]) as file:  # noqa: PTH123 (the floor does not pay for pathlib)
        asked = json.load(file)
    loop_s = exchange(asked["links"][WORLD.rank], asked["widths"], asked["iterations"])
    if WORLD.rank == 0:
        with open(sys.argv[2], "w") as file:  # noqa: PTH123
            json.dump({"loop_s": loop_s}, file)
