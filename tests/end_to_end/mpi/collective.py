"""Helpers for tests that every rank runs together."""

from mpi4py import MPI
from support import assert_same_bits

from dm_mpi import Scenario, decide

WORLD = MPI.COMM_WORLD


def assert_as_in_one_process(comm=WORLD, **settings):
    spread = decide(Scenario(**settings), comm)
    assert spread.summary["ranks"] == comm.size
    if comm.rank == 0:
        assert_same_bits(spread, decide(Scenario(**settings)))
    return spread


def shared_folder(tmp_path):
    """Rank 0's temporary folder."""
    return WORLD.bcast(tmp_path)
