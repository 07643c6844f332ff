"""A sample log as recorded data. The agents are told what the live ones were told."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from dm_mpi.agents.span import Extent
from dm_mpi.arrays import Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.config import Config, Subproblem
from dm_mpi.formats.streams.sample_log import LogReader
from dm_mpi.formats.text import counted
from dm_mpi.scenario import Scenario
from dm_mpi.world.sources.base import Quantity
from dm_mpi.world.sources.recorded import Measured


class Timed(Measured):
    """What a live source and its log have in common, so that they give the same bits."""

    open_ended = True

    def __init__(self, scenario: Scenario, length: int | None) -> None:
        super().__init__(length)
        self.extent = Extent(None, scenario.tick)
        self.quantity = Quantity(scenario.target or "", "", "utc")
        self._intercept = scenario.intercept

    def load(self, start: int, times: Floats, readings: Floats) -> None:
        """`readings` is (iterations, own agents, d and the regressors without the intercept)."""
        if self._intercept:
            ones = np.where(np.isnan(readings[..., :1]), np.nan, 1.0)
            readings = np.concatenate([readings, ones], axis=2)
        self._times = times
        self.replay.load(start, readings)

    def times(self, iterations: range) -> Floats:
        return self._times


class SharedLog:
    """Collective. The root reads, and each rank takes its own agents' samples."""

    def __init__(self, folder: Path, config: Config, comm: Communicator, part: Subproblem) -> None:
        self._folder, self._comm, self._own = folder, comm, part.own
        self._regressors = config.scenario.regressors
        self._names = [""] * config.size
        for own, names in comm.allgather((part.own, part.names)):
            for agent, name in zip(own, names, strict=True):
                self._names[agent] = name
        log = comm.on_root(lambda: LogReader(folder))
        span = comm.broadcast((log.first, log.last) if log else None)
        self.first: int = span[0]
        self.last: int = span[1]
        self._notes = list(self._on_absent(log)) if log else []
        self._rows: Iterator[tuple[float, Floats] | None] = iter(())
        self._next = self._lacking = 0

    def _on_absent(self, log: LogReader) -> Iterator[str]:
        if log.contents and (absent := set(self._names) - set(log.headings)):
            yield f"The sample log lacks {counted(len(absent), 'agent')}, such as {min(absent)!r}."

    def notes(self) -> list[str]:
        """On the root."""
        gaps = f"The sample log lacks {counted(self._lacking, 'tick')}, which ran without samples."
        return self._notes + [gaps] * bool(self._lacking)

    def window(self, iterations: range) -> tuple[Floats, Floats]:
        """Times and readings, for `Timed.load`."""
        times, readings = self._comm.broadcast(self._comm.on_root(lambda: self._read(iterations)))
        return times, readings[:, self._own]

    def _read(self, iterations: range) -> tuple[Floats, Floats]:
        if iterations.start != self._next:
            log = LogReader(self._folder)
            self._rows = log.rows(iterations.start, self._names, self._regressors)
        self._next, count = iterations.stop, len(iterations)
        times = np.full(count, np.nan)
        readings = np.full((count, len(self._names), 1 + len(self._regressors)), np.nan)
        for place, row in enumerate(islice(self._rows, count)):
            if row is None:
                self._lacking += 1
            else:
                times[place], readings[place] = row
        return times, readings


class Logged(Timed):
    def __init__(self, config: Config, comm: Communicator, part: Subproblem) -> None:
        self._log = log = SharedLog(Path(config.scenario.data), config, comm, part)
        length = log.last - log.first + 1
        super().__init__(config.scenario, min(length, config.scenario.iterations or length))
        self.digests = {"data": f"from iteration {log.first}"}

    def samples(self, iterations: range) -> None:
        pruned = self._log.first - 1
        logged = range(iterations.start + pruned, iterations.stop + pruned)
        self.load(iterations.start, *self._log.window(logged))
        self.notes = self._log.notes()
