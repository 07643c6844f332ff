"""A run that follows the clock: what happens after each tick, and how it ends."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.comm import milestones
from dm_mpi.engine.context import Finished, RunContext
from dm_mpi.engine.driver import Callback, drive
from dm_mpi.engine.live.announcing import Announcer
from dm_mpi.engine.live.journal import Journal
from dm_mpi.engine.live.refreshing import Refresher
from dm_mpi.engine.live.ticks import Ticks
from dm_mpi.engine.single_run import SingleRun
from dm_mpi.errors import InputError
from dm_mpi.formats.record import Record
from dm_mpi.formats.streams import sample_log
from dm_mpi.formats.text import counted
from dm_mpi.world.graph import Graph

if TYPE_CHECKING:
    from dm_mpi.formats.streams.mqtt import Publisher
    from dm_mpi.metrics.outcome import Outcome

_CHECKPOINT_EVERY_S = 60.0


class LiveRun(SingleRun):
    """Under --survive any rank may become the root, so what the root needs is made when used."""

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        assert isinstance(self.simulation.source, Ticks)
        self._ticks, self._scenario = self.simulation.source, run.config.scenario
        self._held = ExitStack()
        self._announcer = Announcer(self.simulation)
        self._publisher: Publisher | None = None
        self._signalled = False
        self._ticks.stop = self._stop
        self._logged = 0
        self._folder: Path | None = None
        self._kept_at = time.monotonic()
        self._callbacks = [Callback(self._after_tick)]

    def finish(self) -> Finished | None:
        comm = self._run.comm
        with closing(self._ticks), self._held, self._ending_on_signals():
            (self._folder,) = comm.broadcast([self._run.folder.path] if comm.is_root else None)
            comm.patiently(self._connect if self._scenario.publish else None)
            if self._folder and self._scenario.resume:
                self._ticks.catch_up_with(self._folder / sample_log.FOLDER)
            elif self._folder:
                comm.on_root(self._clear_log)
            if comm.is_root:
                milestones.report(milestones.LIVE)
                self._journal.say(self._greeting())
            return super().finish()

    def _connect(self) -> None:
        from dm_mpi.formats.streams.mqtt import Publisher

        arrivals = self._ticks.arrivals
        publisher = Publisher(str(self._scenario.publish), arrivals.names, arrivals.tell)
        self._publisher = self._held.enter_context(closing(publisher))

    def _clear_log(self) -> None:
        assert self._folder is not None
        for path in sample_log.log_files(self._folder / sample_log.FOLDER):
            if not self._scenario.overwrite:
                raise InputError(
                    f"{path.parent} holds an earlier run's samples. Choose another --out, or add "
                    "--overwrite to replace them."
                )
            path.unlink()

    def _greeting(self) -> str:
        where = f" The files in {self._folder} stay current." if self._folder else ""
        return (
            f"Listening to {counted(self._graph.size, 'sensor')}, with a tick of "
            f"{self._scenario.tick:g} s.{where} Ctrl-C ends the run."
        )

    def _stop(self) -> bool:
        return self._signalled or self._run.stop()

    @contextmanager
    def _ending_on_signals(self) -> Iterator[None]:
        """Being told to stop is how a live run usually ends."""

        def note(*_: object) -> None:
            self._signalled = True

        numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
        if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
            numbers.pop()
        if threading.current_thread() is not threading.main_thread():
            numbers = []
        earlier = {number: signal.signal(number, note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def _run_out(self) -> Finished | None:
        run, simulation, ended = self._run, self.simulation, "finished"
        if simulation.iteration < (self._ticks.length or np.inf):
            ended = drive(simulation, self._stop, self._callbacks)
            self._attend(last=True)
            self._checkpoint()
        run.end_loop()
        outcome = simulation.outcome(ended)
        return run.comm.patiently((lambda: self._conclude(outcome)) if outcome else None)

    def _conclude(self, outcome: "Outcome") -> Finished:
        if self._refresher:
            self._refresher.close()
        return self._run.finished(self._record(outcome))

    def _after_tick(self) -> None:
        comm, now = self._run.comm, self.simulation.iteration
        self._attend(last=False)
        keep = refresh = False
        if comm.is_root and self._refresher and not self._ticks.is_logged(now):
            every, refresh = self._scenario.checkpoint_every, self._refresher.is_due()
            overdue = time.monotonic() > self._kept_at + _CHECKPOINT_EVERY_S
            keep = now % every == 0 if every else overdue
        keep, refresh = comm.any(keep, refresh, slow=True)
        if keep:
            self._checkpoint()
        if refresh:
            began = time.thread_time()
            if (outcome := self.simulation.outcome("running")) and self._refresher:
                self._run.end_loop()
                self._refresher.write(self._record(outcome), time.thread_time() - began)

    def _attend(self, last: bool) -> None:
        """Announce what has changed, and hand the root this tick's samples and news."""
        simulation, arrivals, now = self.simulation, self._ticks.arrivals, self.simulation.iteration
        if self._ticks.is_logged(now):
            return
        (when,), (readings,) = self._ticks.recent[now]
        own, said = simulation.block.own, self._announcer.announcements(at_once=last)
        if publisher := self._publisher:
            for one in said:
                publisher.publish(one.agent, one.payload(arrivals.names[one.agent], now, when))
        heard = [(int(own[one.agent]), one) for one in said]
        if pieces := simulation.comm.gather((own, readings, arrivals.account(), heard)):
            samples = np.full((simulation.config.size, readings.shape[1]), np.nan)
            for agents, values, _, _ in pieces:
                samples[agents] = values
            self._log(now, when, samples)
            self._journal.enter([account for _, _, account, _ in pieces])
            everyone = [announced for *_, some in pieces for announced in some]
            if self._journal.relate(everyone, last) and self._refresher:
                self._refresher.note_event()

    def _log(self, iteration: int, when: float, samples: Floats) -> None:
        if self._writer is None or iteration <= self._logged:
            return
        self._logged, folder = iteration, self._run.folder
        try:
            self._writer.write(iteration, when, samples)
        except OSError as error:
            if (note := f"The sample log has a gap: {error.strerror}.") not in folder.notes:
                folder.warn(note)

    def _checkpoint(self) -> bool:
        if self._run.comm.is_root and self._writer:
            self._writer.sync()
        self._kept_at = time.monotonic()
        return super()._checkpoint()

    def _record(self, outcome: "Outcome") -> Record:
        record = self._run.record(outcome)
        self._journal.add_to(record.summary)
        record.summary["notes"] += self._ticks.log.notes() if self._ticks.log else []
        return record

    @property
    def _graph(self) -> Graph:
        assert self.simulation.partition is not None
        return self.simulation.partition.network.graph

    @cached_property
    def _journal(self) -> Journal:
        return Journal(self._scenario, self._graph)

    @cached_property
    def _writer(self) -> sample_log.LogWriter | None:
        if (folder := self._folder) is None:
            return None
        s = self._scenario
        contents = sample_log.Contents(s.tick or 0, s.target or "", s.regressors)
        writer = sample_log.LogWriter(folder / sample_log.FOLDER, self._graph.names, contents)
        return self._held.enter_context(closing(writer))

    @cached_property
    def _refresher(self) -> Refresher | None:
        if (folder := self._folder) is None:
            return None
        return self._held.enter_context(closing(Refresher(folder, not self._scenario.no_report)))
