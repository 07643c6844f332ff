"""Bytes from many named pipes, without ever blocking on one.

One writer may fill a pipe while the run waits for another that it has yet to feed, on this rank
or elsewhere. So whenever the run stalls, a thread moves what has arrived into temporary files,
and the writer gets on. While the run advances, a full pipe holds the writer back as usual.
"""

import contextlib
import os
import resource
import select
import stat
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

from dm_mpi.errors import InputError

MAX_BACKLOG = 2**30
"""Bytes on disk for one rank. Past this the writer waits, and the timeout ends the run."""
REOPEN_S = 1.0
"""A writer may close a pipe and open it again this soon, as numpy.savetxt and `echo >>` do."""
_CHUNK, _PIPE_BYTES = 2**13, 2**16
_STALL_S = 0.05


class Pipe:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        self.is_fifo = stat.S_ISFIFO(os.fstat(self.descriptor).st_mode)
        self.left_at: float | None = None
        """When the last writer was seen to have left, unless one has come since."""
        self.stored = 0
        """The size of the backlog's file."""
        self._taken = 0
        self._had_writer = False
        self._backlog: IO[bytes] | None = None

    @property
    def has_backlog(self) -> bool:
        return self._taken < self.stored

    def take(self, patient: bool) -> bytes | None:
        if self._backlog is None or not self.has_backlog:
            arrived = self._arrived(_CHUNK)
            if patient and self.is_fifo and self.left_at is not None:
                return None if time.monotonic() < self.left_at + REOPEN_S else arrived
            return arrived
        chunk = os.pread(self._backlog.fileno(), _CHUNK, self._taken)
        self._taken += len(chunk)
        if not self.has_backlog:
            self._backlog.close()
            self._backlog, self._taken, self.stored = None, 0, 0
        return chunk

    def set_aside(self) -> None:
        if chunk := self._arrived(_PIPE_BYTES):
            self._backlog = self._backlog or tempfile.TemporaryFile()  # noqa: SIM115
            self._backlog.write(chunk)
            self._backlog.flush()
            self.stored += len(chunk)

    def close(self) -> None:
        os.close(self.descriptor)
        if self._backlog is not None:
            with contextlib.suppress(OSError):
                self._backlog.close()

    def _arrived(self, size: int) -> bytes | None:
        # An empty read is the end only if a writer has come. macOS's poll reports no hang-up, so
        # it is asked only about a writer that came and left unseen. It is asked first, since one
        # that arrived after the read would look the same.
        self._had_writer = self._had_writer or bool(_ready([self], 0))
        try:
            chunk = os.read(self.descriptor, size)
        except BlockingIOError:
            self._had_writer, self.left_at = True, None
            return None
        if not (chunk or self._had_writer):
            return None
        self._had_writer = True
        self.left_at = None if chunk else self.left_at or time.monotonic()
        return chunk


class Pipes:
    """Holds all of `paths` open, so that a writer may open them in any order."""

    def __init__(self, paths: Sequence[Path]) -> None:
        allow_open_files(2 * len(paths))
        self.all: list[Pipe] = []
        self.steps = 0
        """The reader counts its steps here, to show that the run has not stalled."""
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._relieve, name="pipes", daemon=True)
        for path in paths:
            try:
                self.all.append(Pipe(path))
            except OSError as error:
                self.close()
                raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
        if any(pipe.is_fifo for pipe in self.all):
            self._thread.start()

    def take(self, pipe: Pipe, patient: bool) -> bytes | None:
        """The pipe's next bytes: None if there are none yet, and empty at its end.

        If `patient`, a pipe has not ended while its writer may still come back.
        """
        with self._lock:
            if self._failure is not None:
                raise InputError(
                    f"Data that came ahead of the other pipes cannot be kept in "
                    f"{tempfile.gettempdir()}: {self._failure.strerror}. Feed the pipes in step, "
                    "or set TMPDIR to a folder with room."
                )
            try:
                return pipe.take(patient)
            except OSError as error:
                raise InputError(f"{pipe.path} cannot be read: {error.strerror}.") from None

    def wait(self, pipes: Sequence[Pipe], seconds: float) -> None:
        """Return when one of `pipes` may have more, or after `seconds`."""
        if not any(pipe.has_backlog for pipe in pipes):
            _ready((pipe for pipe in pipes if pipe.left_at is None), seconds)

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join()
        while self.all:
            self.all.pop().close()

    def _relieve(self) -> None:
        seen = -1
        while not self._closed.wait(_STALL_S):
            while seen == self.steps and not self._closed.is_set():
                fed = [pipe for pipe in self.all if pipe.is_fifo]
                if sum(pipe.stored for pipe in self.all) >= MAX_BACKLOG:
                    break
                # Poll answers at once for a pipe without a writer, so those are only tried.
                left = [pipe for pipe in fed if pipe.left_at is not None]
                for pipe in _ready((pipe for pipe in fed if pipe.left_at is None), _STALL_S) + left:
                    with self._lock:
                        try:
                            pipe.set_aside()
                        except OSError as error:
                            self._failure = error
                            return
            seen = self.steps


def _ready(pipes: Iterable[Pipe], seconds: float) -> list[Pipe]:
    waiting = select.poll()
    by_descriptor = {pipe.descriptor: pipe for pipe in pipes}
    for descriptor in by_descriptor:
        waiting.register(descriptor, select.POLLIN)
    return [by_descriptor[descriptor] for descriptor, _ in waiting.poll(1000 * seconds)]


def allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = count + 1024
    if count and 0 <= soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, hard % 2**63), hard))
