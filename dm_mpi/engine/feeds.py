"""Where a rank's samples come from: the simulation, recorded data, or live pipes."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.brief import Brief, Share
from dm_mpi.engine.station import Station
from dm_mpi.errors import InputError
from dm_mpi.scenario import Scenario

if TYPE_CHECKING:
    from dm_mpi.formats.readings.columns import Columns
    from dm_mpi.formats.streams.live import Sample
    from dm_mpi.formats.text import Dialect
    from dm_mpi.world.samples import Readings


def dialect(scenario: Scenario) -> Dialect:
    from dm_mpi.formats.text import Dialect

    return Dialect(scenario.encoding, scenario.decimal, scenario.date_order)


def columns(scenario: Scenario) -> Columns:
    from dm_mpi.formats.readings.columns import Columns

    s = scenario
    return Columns(s.target or "", tuple(s.regressors), s.intercept, s.agent_column, s.time_column)


def file_digest(path: Path) -> str:
    import hashlib

    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Feed:
    """Simulated data, which the station makes for itself."""

    live = False

    def __init__(self, length: int | None) -> None:
        self.length = length
        """The run's last iteration, if it is known."""
        self.notes: list[str] = []
        """About this rank's own files."""
        self.digests: dict[str, str] = {}

    def load(self, station: Station, iterations: range) -> str | None:
        """Collective. Get these iterations' samples ready, or say how the run has ended."""
        return None

    def close(self) -> None:
        """Not collective."""


class Recorded(Feed):
    def __init__(self, readings: Readings, length: int, limit: int | None) -> None:
        super().__init__(min(length, limit or length))
        self._readings = readings

    def load(self, station: Station, iterations: range) -> None:
        window = self._readings.window(iterations.start, len(iterations))
        station.replay.load(iterations.start, window)


class Live(Feed):
    """Pipes advance in step: an iteration starts when every open pipe has given a row."""

    live = True

    def __init__(
        self, scenario: Scenario, comm: Communicator, names: list[str], stop: Callable[[], bool]
    ) -> None:
        from dm_mpi.formats.streams.live import LiveFeed

        super().__init__(scenario.iterations)
        self._comm, self._timeout, self._stop = comm, scenario.pipe_timeout, stop
        self._pipes = LiveFeed(
            scenario.data, columns(scenario), names, dialect(scenario), self._timeout, self._waiting
        )
        self.notes = self._pipes.notes
        self._recent: dict[int, Sample] = {}  # after a rank dies, an iteration may be done again

    def _waiting(self) -> bool:
        self._comm.pulse[0] += 1
        return self._stop()

    def load(self, station: Station, iterations: range) -> str | None:
        (i,), error = iterations, None
        if i not in self._recent:
            self._recent.pop(i - 3, None)
            try:
                self._recent[i] = self._pipes.next()
            except InputError as refusal:
                error = refusal
        sample = self._recent.get(i)
        with self._comm.allowing(self._timeout):
            refused, stopped, silent, flowing = self._comm.any(
                sample is None,
                self._stop(),
                bool(sample and sample.silent),
                bool(sample and not sample.ended),
                slow=True,
            )
        if refused or sample is None:
            raise next(filter(None, self._comm.allgather(error))).on_every_rank()
        if stopped:
            return "terminated"
        if silent:
            wait = f"{self._timeout:g} s (--pipe-timeout)"
            self.notes += [
                f"The pipe of agent {name!r} was silent for {wait}." for name in sample.silent
            ]
            return "silent"
        station.replay.load(i, sample.values[None])
        return None if flowing else "finished"

    def close(self) -> None:
        self._pipes.close()


def open_feed(brief: Brief, comm: Communicator, share: Share, stop: Callable[[], bool]) -> Feed:
    """Collective."""
    scenario = brief.scenario
    if brief.source == "simulated":
        return Feed(scenario.iterations)
    if share.readings is not None:
        return Recorded(share.readings, share.length, scenario.iterations)
    from dm_mpi.formats.readings.agent_files import is_live

    (live,) = comm.any(bool(comm.patiently(lambda: is_live(scenario.data, share.names))))
    if not live:
        return _own_files(scenario, comm, share.names)
    if scenario.checkpoint_every or scenario.resume:
        cause, cure = "cannot be read again", "Leave out --checkpoint-every and --resume"
    elif scenario.ranks_per_agent > 1:
        cause, cure = "have one reader each", "Leave out --ranks-per-agent"
    else:
        feed = comm.patiently(lambda: Live(scenario, comm, share.names, stop))
        assert feed is not None
        return feed
    raise InputError(
        f"--data {scenario.data} names pipes, which {cause}. {cure}, or record to files."
    ).on_every_rank()


def _own_files(scenario: Scenario, comm: Communicator, names: list[str]) -> Feed:
    readings = _read_aligned(scenario, comm, names)
    leads = comm.rank % scenario.ranks_per_agent == 0
    digest = comm.patiently(lambda: _files_digest(scenario.data, names if leads else []))
    found = comm.allgather((readings.length, len(readings.values), digest))
    lengths, counts, digests = zip(*found, strict=True)
    if not sum(counts):
        raise InputError(
            f"--data {scenario.data}: no agent has a file with a whole sample. Check the pattern; "
            "{agent} stands for an agent's name in the graph."
        ).on_every_rank()
    feed = Recorded(readings, max(lengths), scenario.iterations)
    feed.notes, feed.digests = list(readings.notes), {"data": f"{sum(digests):x}"}
    return feed


def _files_digest(pattern: str, names: list[str]) -> int:
    """A sum over files, so that it does not depend on who reads which."""
    from dm_mpi.formats.readings.patterns import agent_path

    paths = (agent_path(pattern, name) for name in names)
    return sum(
        int(file_digest(path), 16) * (1 + int.from_bytes(name.encode(errors="replace")))
        for name, path in zip(names, paths, strict=True)
        if path.is_file()
    )


def _read_aligned(scenario: Scenario, comm: Communicator, names: list[str]) -> Readings:
    """The reader pauses to have its times aligned. Only this thread may use the comm for that."""
    from concurrent.futures import FIRST_COMPLETED, Future, wait

    from dm_mpi.formats.readings.agent_files import read_agent_files

    own_times: Future[Any] = Future()
    all_times: Future[Any] = Future()
    readings: Future[Readings] = Future()

    def align(times: Any) -> Any:
        own_times.set_result(times)
        return all_times.result()

    def read() -> None:
        try:
            table = columns(scenario)
            readings.set_result(
                read_agent_files(scenario.data, table, names, dialect(scenario), align)
            )
        except BaseException as error:
            readings.set_exception(error)

    threading.Thread(target=read, daemon=True).start()
    if scenario.time_column is not None:
        comm.patiently(lambda: wait([own_times, readings], return_when=FIRST_COMPLETED))
        times = comm.gather(own_times.result() if own_times.done() else np.empty(0))
        all_times.set_result(comm.broadcast(np.unique(np.concatenate(times)) if times else None))
    result = comm.patiently(readings.result)
    assert result is not None
    return result
