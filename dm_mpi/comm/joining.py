"""Join the job that started this process. MPI is loaded only under a launcher."""

import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from dm_mpi.comm.communicator import Communicator
from dm_mpi.comm.launch_facts import is_launched, launched_ranks, ranks_on_this_host, yielding
from dm_mpi.errors import InputError


@contextmanager
def joined() -> Iterator[Communicator]:
    launched = launched_ranks()
    if not is_launched() or (launched == 1 and "PMIX_RANK" not in os.environ):
        yield Communicator()
        return
    os.environ.update(yielding(ranks_on_this_host()) | dict(os.environ))
    outlives_ranks = "OMPI_MCA_mpi_ft_enable" in os.environ
    if outlives_ranks:  # or MPI_Finalize waits for dead ranks
        os.environ.setdefault("OMPI_MCA_async_mpi_finalize", "1")
    signal.alarm(600)  # nothing else bounds MPI_Init
    try:
        import mpi4py

        # Where a rank's exit does not end the job, the watchdog's thread must call MPI_Abort.
        mpi4py.rc.thread_level = "multiple" if outlives_ranks else "funneled"
        with warnings.catch_warnings(action="ignore"):  # of a foreign mpirun, which is told below
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"a launcher started {launched} processes, but this Python can load no MPI library "
            f"({str(error).splitlines()[0]}). `dm-mpi doctor` gives the cure."
        ) from None
    finally:
        signal.alarm(0)
    if MPI.COMM_WORLD.size == 1 < launched:
        raise InputError(
            f"the launcher started {launched} processes, but each believes that it is alone: this "
            f"mpirun belongs to another MPI than the {MPI.get_vendor()[0]} that mpi4py loaded. "
            "Use `dm-mpi run -n RANKS`, which finds the right one, or see `dm-mpi doctor`."
            + (" With srun, give its --mpi." if "SLURM_TASK_PID" in os.environ else "")
        )
    from dm_mpi.comm.mpi_communicator import communicator_on

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's handler cannot run inside MPI
    try:
        with communicator_on(MPI.COMM_WORLD) as comm:
            yield comm
    finally:
        signal.alarm(60)  # nothing else bounds MPI_Finalize
