"""Ranks that are slow tell those that wait for them that the job still moves.

A rank with few agents or none ends a batch early, and could not tell a slow peer from a frozen one.
"""

import time

from mpi4py import MPI

_TAG = 1
_EMPTY = (None, 0, MPI.BYTE)


class Heartbeat:
    """Nothing is sent while the ranks meet at least once in a `period`, as they usually do."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self.sent = 0
        """How often this rank has told all the others, since the last `drain`."""
        self._comm, self._heard = comm, 0
        self._sending: list[MPI.Request] = []
        self._last = time.monotonic()

    def beat(self, period: float) -> None:
        if self._sending and MPI.Request.Testall(self._sending):  # testing moves them on
            self._sending = []
        if time.monotonic() - self._last >= period:
            others = (rank for rank in range(self._comm.size) if rank != self._comm.rank)
            self._sending += [self._comm.Isend(_EMPTY, rank, _TAG) for rank in others]
            self.sent += 1
            self.restart()
            self.listen()

    def restart(self) -> None:
        self._last = time.monotonic()

    def listen(self) -> int:
        """How many beats have arrived since the last call."""
        before = self._heard
        while self._comm.Iprobe(MPI.ANY_SOURCE, _TAG):
            self._receive()
        return self._heard - before

    def drain(self, sent_by_all: int) -> None:
        """Collective. Receive the beats still under way, which must not outlast a communicator."""
        while self._heard < sent_by_all - self.sent:
            self._receive()
        MPI.Request.Waitall(self._sending)
        self._sending, self.sent, self._heard = [], 0, 0

    def _receive(self) -> None:
        self._comm.Recv(_EMPTY, MPI.ANY_SOURCE, _TAG)
        self._heard += 1
