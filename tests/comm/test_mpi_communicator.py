"""Real jobs on the communicator: values of any size, and whom the watchdog blames."""

import sys
from pathlib import Path

import pytest
from support import ROOT, finished

pytestmark = pytest.mark.slow

JOINED = """
import os, signal, time
import mpi4py
mpi4py.rc.thread_level = {level!r}
import numpy as np
from mpi4py import MPI
from dm_mpi.comm.mpi_communicator import communicator_on

MPI.COMM_WORLD.Barrier()
with communicator_on(MPI.COMM_WORLD, {timeout}) as comm:
{body}
"""


def job(body, timeout=60, level="funneled", venv=None, options=()):
    folder = Path(sys.executable).parent if venv is None else ROOT / venv / "bin"
    if not folder.exists():
        pytest.skip("there is no second MPI; launch/setup --mpich makes one")
    code = JOINED.format(level=level, timeout=timeout, body=body)
    return finished(folder / "mpirun", *options, "-n", 2, folder / "python", "-c", code)


def test_values_over_2_gib_arrive():
    done = job("""
    big = np.zeros(2**31 + 8, np.uint8)  # untouched pages cost the sender nothing
    big[-1] = 7 + comm.rank
    def last(array):
        assert len(array) == len(big)
        return int(array[-1])
    assert [last(array) for array in comm.gather(big)] == ([7, 8] if comm.is_root else [])
    assert last(comm.scatter([big, big] if comm.is_root else None)) == 7
    assert last(comm.broadcast(big if comm.is_root else None)) == 7
    """)
    assert done.returncode == 0, done.stderr


VAGUE_ERROR = """
    vague = MPI.Exception(MPI.ERR_OTHER)
    before = comm.lost_a_rank(vague)
    comm.any(False)
    if not comm.is_root:
        time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGKILL)
    try:
        comm.any(False)
    except MPI.Exception:
        print(before, comm.lost_a_rank(vague), comm.lost_a_rank(ValueError()), flush=True)
    os._exit(0)
"""


def test_a_vague_error_of_mpi_tells_of_a_death_only_after_one():
    done = job(VAGUE_ERROR, options=("--with-ft", "ulfm"))
    assert "False True False" in done.stdout, done.stderr


SLOW_PEER = """
    for i in range(50 * comm.rank):
        time.sleep(0.1)
        comm.pulse[0] += 1
        comm.beat()
        if i == {frozen_at}:
            os.kill(os.getpid(), signal.SIGSTOP)
    assert comm.gather(comm.rank) == ([0, 1] if comm.is_root else [])
    assert comm.any(comm.is_root, False) == [True, False]
    assert not comm._comm.Iprobe()
"""


@pytest.mark.parametrize("venv", [None, ".venv-mpich"])
def test_a_rank_waits_for_a_peer_that_is_slow(venv):
    done = job(SLOW_PEER.format(frozen_at=None), timeout=3, venv=venv)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("level", ["funneled", "multiple"])
def test_but_not_for_one_that_freezes(level):
    done = job(SLOW_PEER.format(frozen_at=5), timeout=2, level=level)
    assert done.returncode == 1
    assert "rank 0 made no progress for 2 s" in done.stderr
    # Only then may the watchdog's thread call MPI.
    assert ("MPI_ABORT was invoked" in done.stderr) == (level == "multiple")
