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
from mpi4py.util import pkl5

from dm_mpi.arrays import Floats
from dm_mpi.comm import milestones
from dm_mpi.comm.communicator import Communicator, T
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.comm.halo import Halo
from dm_mpi.comm.heartbeat import Heartbeat
from dm_mpi.comm.index_map import IndexMap
from dm_mpi.comm.neighbourhood import GraphCommunicator
from dm_mpi.comm.watchdog import USUAL_TIMEOUT_S, Watchdog
from dm_mpi.errors import InputError, RunError

_SPIN_S = 0.2
_LONGEST_NAP_S = 0.008
_VALUES = 0
"""The tag of pickled values."""


@contextmanager
def communicator_on(
    ranks: MPI.Intracomm, timeout: float = USUAL_TIMEOUT_S
) -> Iterator[Communicator]:
    """Work on a copy of `ranks`. An error that not every rank raises ends the whole job.

    Each rank waits up to its own `timeout` for the others to come. From then on the root's holds.
    """
    if ranks.size == 1:
        yield Communicator()
        return
    comm = MpiCommunicator(ranks, timeout)
    try:
        with comm.ending_on_error():
            yield comm
    finally:
        comm.close()


class MpiCommunicator(Communicator):
    def __init__(self, comm: MPI.Intracomm, timeout: float) -> None:
        super().__init__()
        self.shrunk = False
        self._whole = comm
        self._group: MPI.Intracomm | None = None
        self._graph: GraphCommunicator | None = None
        self._in_flight: list[object] = []
        """What MPI may still use. It stays here for good if a rank dies meanwhile."""
        self._may_abort_aside = MPI.Query_thread() == MPI.THREAD_MULTIPLE
        self._watchdog = Watchdog(self.pulse, comm.rank, timeout, self._abort_aside)
        self._watchdog.start()
        self._adopt(comm.Dup())
        self.watch(self._comm.bcast(timeout))

    def _adopt(self, comm: MPI.Comm) -> None:
        self._comm = MPI.Intracomm(comm)
        self._comm.Set_errhandler(MPI.ERRORS_RETURN)
        self.rank, self.size = comm.rank, comm.size
        self._heartbeat = Heartbeat(self._comm)
        # Plain pickled collectives fail past 2 GiB. The gather and scatter of pkl5 do not, but use
        # a hidden communicator that `shrink` could not revoke, so only its messages are used.
        self._pickled = pkl5.Intracomm(self._comm)

    def broadcast(self, value: T | None) -> T:
        self._complete(self._comm.Ibarrier())
        result: T = self._done(self._pickled.bcast(value))
        return result

    def scatter(self, values: Sequence[T] | None) -> T:
        if not self.is_root:
            self._wait_until(lambda: self._comm.Iprobe(0, _VALUES))
            result: T = self._done(self._pickled.recv(None, 0, _VALUES))
            return result
        assert values is not None
        sends: list[pkl5.Request] = []
        self._in_flight.append(sends)
        for rank in range(1, self.size):
            sends.append(self._done(self._pickled.isend(values[rank], rank, _VALUES)))
        self._wait_until(lambda: pkl5.Request.testall(sends)[0])
        self._in_flight.pop()
        return values[0]

    def gather(self, value: T) -> list[T]:
        self._complete(self._comm.Ibarrier())
        if not self.is_root:
            self._pickled.send(value, 0, _VALUES)
            return self._done([])
        others = range(1, self.size)
        return [value, *(self._done(self._pickled.recv(None, rank, _VALUES)) for rank in others)]

    def allgather(self, value: T) -> list[T]:
        return self.broadcast(self.gather(value))

    def add_up(self, values: Floats, everywhere: bool) -> None:
        if everywhere:
            self._complete(self._comm.Iallreduce(MPI.IN_PLACE, values))
        elif self.is_root:
            self._complete(self._comm.Ireduce(MPI.IN_PLACE, values))
        else:
            self._complete(self._comm.Ireduce(values, None))

    def any(self, *flags: bool, slow: bool = False) -> list[bool]:
        counts = np.array([*flags, self._heartbeat.sent], np.int64)
        self._complete(self._comm.Iallreduce(MPI.IN_PLACE, counts), slow)
        *raised, beats = counts.tolist()
        if beats:
            self._heartbeat.drain(beats)
        self._heartbeat.restart()
        return [count > 0 for count in raised]

    def _complete(self, request: MPI.Request, slow: bool = False) -> None:
        self._in_flight.append(request)  # it holds its buffers
        self._wait_until(request.Test, slow)
        self._in_flight.pop()

    def _wait_until(self, ready: Callable[[], bool], slow: bool = False) -> None:
        """Spin at first, unless `slow`. Then sleep, and take a peer's beat for progress."""
        sleep_from, nap = time.monotonic() + (0 if slow else _SPIN_S), 2e-5
        # MPI moves a collective on by one round for each test.
        while not (ready() or ready()):
            if time.monotonic() >= sleep_from:
                self.pulse[0] += self._heartbeat.listen()
                time.sleep(nap)
                nap = min(1.5 * nap, _LONGEST_NAP_S)
        self.pulse[0] += 1

    def _patiently(self, work: Callable[[], T] | None) -> T | None:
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

    def beat(self) -> None:
        self._heartbeat.beat(self._watchdog.timeout / 4)

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        usual = self._watchdog.timeout
        self.watch(usual + seconds)
        try:
            yield
        finally:
            self.watch(usual)

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError) as error:
            if not error.everywhere:
                self.abort(f"rank {self.rank}: {error}")
            raise
        except Exception:
            import traceback

            self.abort(f"rank {self.rank} failed, which ends the job.\n{traceback.format_exc()}")

    def can_survive(self) -> bool:
        return os.environ.get("OMPI_MCA_mpi_ft_enable", "0") not in ("0", "false")  # noqa: SIM112

    def lost_a_rank(self, error: Exception) -> bool:
        if not isinstance(error, MPI.Exception):
            return False
        deaths = (MPI.ERR_PROC_FAILED, MPI.ERR_PROC_FAILED_PENDING, MPI.ERR_REVOKED)
        if error.Get_error_class() in deaths:
            return True
        # Open MPI says only ERR_OTHER when a collective meets the death between two of its rounds.
        comms = [self._comm, self._graph.comm] if self._graph else [self._comm]
        return self.can_survive() and any(c.Is_revoked() or c.Get_failed().size for c in comms)

    def shrink(self) -> None:
        # Revoking wakes the ranks that wait on a communicator without having met the dead one.
        if self._graph:
            self._graph.comm.Revoke()
        self._comm.Revoke()
        self._in_flight.append(self._graph)  # its requests may never end, so it is not freed
        self._graph, self.shrunk = None, True
        self._adopt(self._comm.Shrink())

    def abort(self, message: str) -> None:
        """Not collective. End every rank of the job, with exit status 1."""
        _announce_failure(message)
        signal.alarm(10)  # in case the abort itself cannot get through
        self._whole.Abort(1)

    def _abort_aside(self, message: str) -> None:
        """From the watchdog's thread, which may call MPI only under MPI_THREAD_MULTIPLE."""
        if self._may_abort_aside:
            self.abort(message)
        _announce_failure(message)
        os._exit(1)  # without ULFM, a launcher ends the job when a rank fails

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


def _announce_failure(message: str) -> None:
    print(f"dm-mpi: {message}", file=sys.stderr, flush=True)
    milestones.report(1)
