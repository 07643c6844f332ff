"""What a rank holds for the length of a run, over all its trials."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dm_mpi.comm.communicator import Communicator
from dm_mpi.comm.launch_facts import ranks_on_this_host
from dm_mpi.engine.config import Subproblem
from dm_mpi.engine.driver import Stop
from dm_mpi.engine.plugins import plugins_for
from dm_mpi.engine.simulation import Simulation
from dm_mpi.engine.sources import SOURCES
from dm_mpi.engine.user_rules import rule_class, same_class_everywhere
from dm_mpi.errors import InputError, RunError
from dm_mpi.scenario import Scenario

if TYPE_CHECKING:
    from dm_mpi.engine.partition import Partition
    from dm_mpi.engine.problem import Problem
    from dm_mpi.engine.run_folder import RunFolder
    from dm_mpi.formats.record import Record
    from dm_mpi.metrics.outcome import Outcome

Progress = Callable[[int, int | None, str], None]
"""`progress(done, total, remark)`, called on the root."""


class Finished(NamedTuple):
    record: Record
    folder: Path | None
    scenario: Scenario


class RunContext:
    """Collective to make. Only the root asks for the `scenario`, and reads its inputs.

    `rule` and `samples` are this rank's own Python objects, which it could not find by name.
    With `guesses`, the root works out what the scenario does not say of the table of readings.
    The run's folder is locked against other jobs until `held` closes.
    """

    problem: Problem
    folder: RunFolder
    """The root has these two. Under --survive, every rank has a copy."""

    def __init__(
        self,
        scenario: Callable[[], Scenario],
        comm: Communicator,
        rule: object = None,
        samples: Callable[..., Any] | None = None,
        must_write: bool = False,
        stop: Stop = lambda: False,
        progress: Progress | None = None,
        held: ExitStack | None = None,
        guesses: bool = False,
    ) -> None:
        self.held = held or ExitStack()
        self.comm, self.stop, self._progress, self._ranks = comm, stop, progress, comm.size
        self._started = self._looping = self._looped = time.perf_counter()
        comm.on_root(lambda: self._read(scenario(), must_write, guesses))
        self.config = comm.broadcast(self.problem.config if comm.is_root else None)
        comm.watch(self.config.scenario.timeout)
        rule = rule or self.config.scenario.rule
        kind = same_class_everywhere(lambda: rule_class(rule), "rule", comm)
        if named := self.config.scenario.samples:
            from dm_mpi.engine.sampler import same_function_everywhere

            function = same_function_everywhere(samples or named, comm)
            self.config = self.config._replace(
                scenario=replace(self.config.scenario, samples=function)
            )
        if attack := self.config.scenario.attack:
            from dm_mpi.engine.liars import attack_class

            same_class_everywhere(lambda: attack_class(attack), "attack", comm)
        self.plugins = plugins_for(self.config, kind)

    def _read(self, scenario: Scenario, must_write: bool, guesses: bool) -> None:
        from dm_mpi.engine.problem import read_problem
        from dm_mpi.engine.run_folder import RunFolder

        ranks = self.comm.size
        self.folder = RunFolder(scenario, ranks, must_write, self.held)
        here = min(ranks, ranks_on_this_host())
        self.problem = read_problem(self.folder.scenario, ranks, here, guesses)

    def simulation(
        self, comm: Communicator, part: Subproblem, partition: Partition | None
    ) -> Simulation:
        """Collective over `comm`, the ranks that share this trial."""
        kind = Simulation
        if self.config.scenario.mobile:
            from dm_mpi.engine.mobile import MobileSimulation

            kind = MobileSimulation
        source = SOURCES[self.config.source](self.config, comm, part, self.stop)
        try:
            for plugin in self.plugins:
                plugin.learn_extent(source.extent)
        except InputError as error:
            source.close()
            raise error.on_every_rank() from None
        return kind(self.config, self.plugins, comm, part, source, partition)

    def show(self, done: int, total: int | None, remark: str = "") -> None:
        if self._progress and self.comm.is_root:
            self._progress(done, total, remark)

    def start_loop(self) -> None:
        """Collective."""
        self.comm.any(False)
        self._looping = time.perf_counter()

    def end_loop(self) -> None:
        self._looped = time.perf_counter()

    def interrupted(self, after: str, kept: bool) -> RunError:
        """Collective. The error for a run that a signal stopped, with a checkpoint if `kept`."""
        error = self.folder.interrupted(after, kept) if self.comm.is_root else None
        return self.comm.broadcast(error).on_every_rank()

    def record(self, outcome: Outcome) -> Record:
        """On the root."""
        from dm_mpi.metrics.results import record_of

        record = record_of(outcome, self.problem.stored, self._ranks)
        timing = {"setup_s": self._looping - self._started, "loop_s": self._looped - self._looping}
        notes = [*self.problem.notes, *record.summary.pop("notes"), *self.folder.notes]
        record.summary.update(timing=timing, notes=notes)
        return record

    def finished(self, record: Record) -> Finished:
        """On the root."""
        self.folder.write(record)
        return Finished(record, self.folder.path, self.problem.config.scenario)
