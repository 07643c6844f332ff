"""Samples by the clock: at each tick, the mean of what has arrived for each agent."""

import time
from pathlib import Path
from typing import Protocol

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.config import Config, Subproblem
from dm_mpi.engine.driver import Stop
from dm_mpi.engine.live.logged import SharedLog, Timed
from dm_mpi.engine.reading_options import columns, dialect
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.agent_files import is_live
from dm_mpi.formats.streams.arrivals import Arrivals
from dm_mpi.formats.streams.payloads import Payloads
from dm_mpi.options.broker_url import is_url

_LONGEST_SLEEP_S = 0.5
"""This bounds the answer to a signal, and keeps the watchdog content."""


class Listener(Protocol):
    def close(self) -> None: ...


class Ticks(Timed):
    """Collective to make. Only the root's clock counts, since hosts' clocks drift apart."""

    live = True

    def __init__(self, config: Config, comm: Communicator, part: Subproblem, stop: Stop) -> None:
        scenario = config.scenario
        super().__init__(scenario, scenario.iterations)
        assert scenario.tick is not None
        self._config, self._comm, self._part, self._tick = config, comm, part, scenario.tick
        self.stop = stop
        self.arrivals = Arrivals(part.names, 1 + len(scenario.regressors))
        self.log: SharedLog | None = None
        self.recent: dict[int, tuple[Floats, Floats]] = {}
        """Times and readings by iteration. After a rank dies, one may be done again."""
        self._due: float | None = None
        self._listener: Listener | None = None
        if not is_url(scenario.data):
            self._require_a_pipe()
        try:
            comm.patiently(self._listen)
        except InputError:
            self.close()
            raise

    def _require_a_pipe(self) -> None:
        pattern, comm = self._config.scenario.data, self._comm
        if not comm.any(comm.patiently(lambda: is_live(pattern, self._part.names)))[0]:
            raise InputError(
                f"--tick needs live data, and no agent has a named pipe at {pattern}. Make the "
                "pipes with mkfifo before the run starts, or leave out --tick for recorded files."
            ).on_every_rank()

    def _listen(self) -> None:
        scenario = self._config.scenario
        payloads = Payloads(columns(scenario), dialect(scenario))
        if is_url(scenario.data):
            from dm_mpi.formats.streams.mqtt import MqttListener

            self._listener = MqttListener(scenario.data, payloads, self.arrivals)
        else:
            from dm_mpi.formats.streams.pipe_listener import PipeListener

            self._listener = PipeListener(scenario.data, payloads, self.arrivals)

    def catch_up_with(self, log: Path) -> None:
        """Collective. Take the iterations that this log holds from it, without waiting."""
        self.log = SharedLog(log, self._config, self._comm, self._part)

    def is_logged(self, iteration: int) -> bool:
        return self.log is not None and iteration <= self.log.last

    def samples(self, iterations: range) -> None:
        (i,) = iterations
        if self.log and self.is_logged(i):
            self.load(i, *self.log.window(iterations))
            return
        now = self._await_tick()
        if i not in self.recent:
            self.recent.pop(i - 3, None)
            self.recent[i] = np.array([now]), self.arrivals.means()[None]
        self.load(i, *self.recent[i])

    def _await_tick(self) -> float:
        """Returns its time. A signal brings it forward, so that what has arrived is still used."""
        comm, began = self._comm, time.monotonic()
        due = self._due or began + self._tick
        while True:
            (stopped,) = comm.any(self.stop(), slow=True)
            clock = np.zeros(2)
            if comm.is_root:
                clock[:] = 0 if stopped else max(0, due - time.monotonic()), time.time()
            comm.add_up(clock, everywhere=True)
            left, now = clock.tolist()
            if left:
                time.sleep(min(left, _LONGEST_SLEEP_S))
            if left <= _LONGEST_SLEEP_S:
                break
        missed = int(max(0, time.monotonic() - due) / self._tick)
        if missed and comm.is_root:
            self.arrivals.count("missed_ticks", missed)
        self._due = due + (1 + missed) * self._tick
        return float(round(now + left, 3))

    def close(self) -> None:
        if self._listener:
            self._listener.close()
        self._listener = None
