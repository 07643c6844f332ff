"""Named pipes under --tick. Each line stands alone, so a writer may die or return at any time."""

import os
import select
import stat
import threading
import time
from contextlib import suppress
from pathlib import Path

from dm_mpi.errors import InputError
from dm_mpi.formats.readings.patterns import agent_path
from dm_mpi.formats.streams.arrivals import Arrivals
from dm_mpi.formats.streams.payloads import MOST_BYTES, BadPayload, Payloads
from dm_mpi.formats.streams.pipes import allow_open_files
from dm_mpi.formats.tables.header import splittings
from dm_mpi.formats.tables.rows import column_finder, has_content
from dm_mpi.formats.tables.splitter import split_line
from dm_mpi.formats.text import counted, shown

_LOOK_EVERY_S = 1.0
_NAP_MS = 100
_CHUNK = 2**13


class _Lines:
    """One agent's lines: payloads, or rows under the last header."""

    def __init__(self, agent: int, payloads: Payloads, arrivals: Arrivals) -> None:
        self._agent, self._payloads, self._arrivals = agent, payloads, arrivals
        self._rest, self._separator, self._width = b"", "", 0
        self._wanted: list[int] = []

    def feed(self, chunk: bytes) -> None:
        *lines, rest = (self._rest + chunk).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MOST_BYTES + 1]
        for line in filter(None, lines):
            try:
                if reading := self._read(self._payloads.text(line)):
                    self._arrivals.add(self._agent, reading)
            except BadPayload as fault:
                self._arrivals.refuse(self._agent, fault)

    def hang_up(self) -> None:
        """A writer that died in the middle of 123 must not be taken to have read 12."""
        if self._rest:
            self._arrivals.refuse(self._agent, BadPayload("has no line end, and may be cut short"))
        self._rest = b""

    def _read(self, line: str) -> list[float] | None:
        if line.startswith("{"):
            return self._payloads.read(line)
        try:
            if has_content(line):
                return self._row(line) if self._wanted else self._payloads.read(line)
        except BadPayload:
            if not self._take_header(line):
                raise
        else:
            self._take_header(line)  # numpy.savetxt writes it as a comment
        return None

    def _row(self, line: str) -> list[float]:
        cells = split_line(line, self._separator)
        if len(cells) != self._width:
            raise BadPayload(f"is not a row of {counted(self._width, 'cell')}: {shown(line)}")
        return self._payloads.numbers([cells[place] for place in self._wanted])

    def _take_header(self, line: str) -> bool:
        for separator, cells in splittings(line):
            with suppress(InputError):  # two columns of one name
                found = list(map(column_finder(cells, ""), self._payloads.keys))
                if None not in found:
                    self._separator, self._width = separator, len(cells)
                    self._wanted = [place for place in found if place is not None]
                    return True
        return False


class PipeListener(threading.Thread):
    """It also finds pipes that are made later, or made anew."""

    def __init__(self, pattern: str, payloads: Payloads, arrivals: Arrivals) -> None:
        super().__init__(name="pipes", daemon=True)
        allow_open_files(len(arrivals.names))
        self._paths = [agent_path(pattern, name) for name in arrivals.names]
        self._lines = [_Lines(agent, payloads, arrivals) for agent in range(len(self._paths))]
        self._descriptors: dict[int, int] = {}
        self._agents: dict[int, int] = {}
        self._poll, self._closed = select.poll(), threading.Event()
        for agent, path in enumerate(self._paths):
            if cause := self._open(agent):
                arrivals.tell(f"No data for agent {arrivals.names[agent]!r} yet: {path} {cause}.")
        self.start()

    def run(self) -> None:
        looked = time.monotonic()
        while not self._closed.is_set():
            for descriptor, _ in self._poll.poll(_NAP_MS):
                self._take(descriptor)
            if time.monotonic() > looked + _LOOK_EVERY_S:
                for agent, path in enumerate(self._paths):
                    if not _is_open(path, self._descriptors.get(agent)):
                        self._open(agent)
                looked = time.monotonic()
        for descriptor in self._agents:
            os.close(descriptor)

    def close(self) -> None:
        self._closed.set()
        self.join()

    def _take(self, descriptor: int) -> None:
        agent = self._agents[descriptor]
        with suppress(BlockingIOError):
            if chunk := os.read(descriptor, _CHUNK):
                self._lines[agent].feed(chunk)
            else:  # Poll reports a hang-up for ever, but not to a reader that came after it.
                self._open(agent)

    def _open(self, agent: int) -> str | None:
        """Or say why not. The old descriptor goes last, so a writer never lacks a reader."""
        earlier, cause = self._descriptors.pop(agent, None), None
        try:
            if stat.S_ISFIFO(self._paths[agent].stat().st_mode):
                descriptor = os.open(self._paths[agent], os.O_RDONLY | os.O_NONBLOCK)
                self._descriptors[agent], self._agents[descriptor] = descriptor, agent
                self._poll.register(descriptor, select.POLLIN)
            else:
                cause = "is no named pipe"
        except OSError as error:
            cause = f"cannot be opened ({error.strerror})"
        if earlier is not None:
            self._lines[agent].hang_up()
            self._poll.unregister(earlier)
            del self._agents[earlier]
            os.close(earlier)
        return cause


def _is_open(path: Path, descriptor: int | None) -> bool:
    try:
        return descriptor is not None and os.path.samestat(path.stat(), os.fstat(descriptor))
    except OSError:
        return True  # Its name is gone, but its writer may go on.
