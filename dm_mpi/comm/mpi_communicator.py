"""The ranks of a job, on an MPI communicator."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI

from dm_mpi.arrays import Floats
from dm_mpi.comm.communicator import Communicator, T
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.comm.halo import Halo
from dm_mpi.comm.index_map import IndexMap
from dm_mpi.comm.neighbourhood import GraphCommunicator
from dm_mpi.comm.watchdog import Watchdog
from dm_mpi.errors import InputError, RunError

_LONGEST_NAP_S = 0.008


@contextmanager
def communicator_on(ranks: MPI.Intracomm) -> Iterator[Communicator]:
    """Work on a copy of `ranks`. An error that not every rank raises ends the whole job."""
    if ranks.size == 1:
        yield Communicator()
        return
    comm = MpiCommunicator(ranks)
    try:
        yield comm
    except (InputError, RunError) as error:
        if not error.everywhere:
            comm.abort(f"rank {comm.rank}: {error}")
        raise
    except Exception:
        import traceback

        comm.abort(f"rank {comm.rank} failed, which ends the job.\n{traceback.format_exc()}")
    finally:
        comm.close()


class MpiCommunicator(Communicator):
    def __init__(self, comm: MPI.Intracomm) -> None:
        super().__init__()
        self.rank, self.size = comm.rank, comm.size
        self.shrunk = False
        self._whole = comm
        self._watchdog = Watchdog(self.pulse, self.rank, self.abort)
        self._watchdog.start()
        self._comm = comm.Dup()
        self._comm.Set_errhandler(MPI.ERRORS_RETURN)
        self._group: MPI.Intracomm | None = None
        self._graph: GraphCommunicator | None = None
        self._abandoned: list[object] = []

    def broadcast(self, value: T | None) -> T:
        result: T = self._done(self._comm.bcast(value))
        return result

    def scatter(self, values: Sequence[T] | None) -> T:
        result: T = self._done(self._comm.scatter(values))
        return result

    def gather(self, value: T) -> list[T]:
        return self._done(self._comm.gather(value)) or []

    def allgather(self, value: T) -> list[T]:
        return self._done(self._comm.allgather(value))

    def add_up(self, values: Floats, everywhere: bool) -> None:
        if everywhere:
            self._comm.Allreduce(MPI.IN_PLACE, values)
        elif self.is_root:
            self._comm.Reduce(MPI.IN_PLACE, values)
        else:
            self._comm.Reduce(values, None)

    def any(self, *flags: bool, slow: bool = False) -> list[bool]:
        values = np.array(flags, np.int32)
        if slow:
            request = self._comm.Iallreduce(MPI.IN_PLACE, values, MPI.MAX)
            self._abandoned.append(values)  # MPI may still write here if a rank dies meanwhile
            nap = 2e-5
            # MPI moves a collective on by one round for each test.
            while not (request.Test() or request.Test()):
                time.sleep(nap)
                nap = min(1.5 * nap, _LONGEST_NAP_S)
            self._abandoned.pop()
        else:
            self._comm.Allreduce(MPI.IN_PLACE, values, MPI.MAX)
        return self._done([bool(value) for value in values.tolist()])

    def patiently(self, work: Callable[[], T] | None) -> T | None:
        outcome: dict[str, Any] = {}

        def attempt() -> None:
            try:
                outcome["result"] = work() if work else None
            except BaseException as error:
                outcome["error"] = error

        # The work is on a thread, so that this one can tell the others that it is alive.
        worker = threading.Thread(target=attempt, daemon=True)
        if work:
            worker.start()
        busy, failed = True, False
        while busy:
            if worker.is_alive():
                worker.join(self._watchdog.timeout / 4)
            working, error = worker.is_alive(), outcome.get("error")
            if error is not None and not isinstance(error, InputError | RunError):
                raise error
            busy, failed = self.any(working, error is not None, slow=True)
        if failed:
            raise next(filter(None, self.allgather(outcome.get("error")))).on_every_rank()
        return outcome.get("result")

    def group_sum(self, grid: ProcessGrid) -> Callable[[memoryview], None] | None:
        if grid.group_size == 1:
            return None
        if self._group is None:
            self._group = MPI.Intracomm(self._comm.Split(grid.owner(self.rank), self.rank))
        return partial(self._sum_in_group, self._group)

    def _sum_in_group(self, group: MPI.Intracomm, values: memoryview) -> None:
        """In rank order, so that every member gets the same bits and decides alike."""
        own = np.frombuffer(values, np.float64)
        partials = np.empty((group.size, len(own)))
        group.Allgather(own, partials)
        own[:] = partials[0]
        for other in partials[1:]:
            own += other
        self.pulse[0] += 1

    def connect(self, grid: ProcessGrid, index_map: IndexMap, arrays: list[Floats]) -> list[Halo]:
        if self._graph:
            earlier, self._graph = self._graph, None
            earlier.free()
        peers = grid.peers(self.rank, index_map.neighbours)
        self._graph = GraphCommunicator(self._comm, index_map, peers)
        return self._done([self._graph.halo(array) for array in arrays])

    def watch(self, timeout: float) -> None:
        self._watchdog.timeout = timeout

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        usual = self._watchdog.timeout
        self.watch(usual + seconds)
        try:
            yield
        finally:
            self.watch(usual)

    def can_survive(self) -> bool:
        return os.environ.get("OMPI_MCA_mpi_ft_enable", "0") not in ("0", "false")  # noqa: SIM112

    def lost_a_rank(self, error: Exception) -> bool:
        deaths = (MPI.ERR_PROC_FAILED, MPI.ERR_PROC_FAILED_PENDING, MPI.ERR_REVOKED)
        return isinstance(error, MPI.Exception) and error.Get_error_class() in deaths

    def shrink(self) -> None:
        # Revoking wakes the ranks that wait on a communicator without having met the dead one.
        if self._graph:
            self._graph.comm.Revoke()
        self._comm.Revoke()
        self._abandoned.append(self._graph)  # its requests may never end, so it is not freed
        self._graph, self.shrunk = None, True
        self._comm = MPI.Intracomm(self._comm.Shrink())
        self.rank, self.size = self._comm.rank, self._comm.size

    def abort(self, message: str) -> None:
        """Not collective. End every rank of the job, with exit status 1."""
        print(f"dm-mpi: {message}", file=sys.stderr, flush=True)
        signal.alarm(10)  # in case the abort itself cannot get through
        self._whole.Abort(1)

    def close(self) -> None:
        if not self.shrunk:
            if self._graph:
                self._graph.free()
            if self._group:
                self._group.Free()
            self._comm.Free()
        self._watchdog.ended.set()

    def _done(self, result: T) -> T:
        self.pulse[0] += 1
        return result
