"""Questions put to the MPI library in a process of their own, where a crash or a hang is safe.

python -m dm_mpi.comm.probe library                describe it as JSON, without starting MPI
mpirun -n 2 python -m dm_mpi.comm.probe exchange   a line of JSON from each rank that is rank 0
"""

import ctypes
import json
import sys
from array import array
from pathlib import Path

import mpi4py


def describe_library() -> dict[str, object]:
    mpi4py.rc.initialize = False
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    return {
        "vendor": vendor,
        "version": ".".join(map(str, version)),
        "path": _loaded_file(),
        # MPICH has this function too, but cannot outlive a rank.
        "ulfm": vendor == "Open MPI" and hasattr(ctypes.CDLL(MPI.__file__), "MPIX_Comm_shrink"),
    }


def _loaded_file() -> str | None:
    maps = Path("/proc/self/maps")
    if not maps.exists():
        return None
    files = (line.split(maxsplit=5)[-1] for line in maps.read_text(errors="replace").splitlines())
    return next((file for file in files if Path(file).name.startswith("libmpi")), None)


def exchange() -> dict[str, object] | None:
    """Collective. Pass each rank's number round a ring, by the kind of call that a run uses."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    before, after = (world.rank - 1) % world.size, (world.rank + 1) % world.size
    ring = world.Create_dist_graph_adjacent([before], [after])
    sent, received = array("d", [world.rank]), array("d", [-1])
    buffers = [sent, ([1], [0]), MPI.DOUBLE], [received, ([1], [0]), MPI.DOUBLE]
    try:
        request = ring.Neighbor_alltoallv_init(*buffers)
    except NotImplementedError:  # How mpi4py says that an MPI-3 library lacks the call.
        persistent = False
        ring.Neighbor_alltoallv(*buffers)
    else:
        persistent = True
        request.Start()
        request.Wait()
        request.Free()
    ring.Free()
    intact = world.allreduce(received[0] == before, MPI.LAND)
    if world.rank:
        return None
    return {"ranks": world.size, "intact": bool(intact), "persistent": persistent}


if __name__ == "__main__":
    answer = {"library": describe_library, "exchange": exchange}[sys.argv[1]]()
    if answer is not None:
        sys.stdout.write(json.dumps(answer) + "\n")
