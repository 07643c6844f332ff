"""What all ranks of a job hold in common while it runs."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dm_mpi.agents.rule import Rule
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.brief import Brief

if TYPE_CHECKING:
    from dm_mpi.engine.desk import Desk
    from dm_mpi.formats.record import Record
    from dm_mpi.scenario import Scenario

Progress = Callable[[int, int | None, str], None]
"""`progress(done, total, remark)`, called on the root."""


class Finished(NamedTuple):
    record: Record
    folder: Path | None
    scenario: Scenario


class Job:
    def __init__(
        self,
        brief: Brief,
        rule: Rule,
        comm: Communicator,
        desk: Desk | None,
        stop: Callable[[], bool],
        progress: Progress | None,
        started: float,
    ) -> None:
        self.brief, self.rule, self.comm, self.stop = brief, rule, comm, stop
        self.held_desk = desk
        """The root's. Under --survive, every rank has a copy."""
        self._progress = progress
        self._started = self._looping = self._looped = started

    @property
    def desk(self) -> Desk:
        assert self.held_desk is not None
        return self.held_desk

    def show(self, done: int, total: int | None, remark: str = "") -> None:
        if self._progress and self.comm.is_root:
            self._progress(done, total, remark)

    def start_loop(self) -> None:
        """Collective."""
        self.comm.any(False)
        self._looping = time.perf_counter()

    def end_loop(self) -> None:
        self._looped = time.perf_counter()

    def timing(self) -> dict[str, float]:
        return {"setup_s": self._looping - self._started, "loop_s": self._looped - self._looping}
