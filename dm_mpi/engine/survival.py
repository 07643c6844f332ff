"""Outlive dead ranks: go back to the start of a batch, and treat their agents as failed."""

import copy
from collections.abc import Callable

from dm_mpi.comm.communicator import T
from dm_mpi.engine.course import Course
from dm_mpi.engine.gathering import gather_positions
from dm_mpi.engine.station import Saved
from dm_mpi.errors import RunError
from dm_mpi.report.log import Log


class Survival:
    """Every rank needs the course's overview, since any may become the root."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._owner, self._owners = course.comm.rank, course.comm.size
        self._lost_at: dict[int, int] = {}
        self._marks: dict[int, tuple[Saved, Log]] = {}
        self.mark()

    def mark(self) -> None:
        """Remember this point, and the one before: a rank may be one batch ahead of another."""
        course = self._course
        earlier = sorted(i for i in self._marks if i < course.iteration)[-1:]
        self._marks = {i: self._marks[i] for i in earlier}
        self._marks[course.iteration] = course.station.save(), copy.copy(course.log)

    def outlive(self, finish: Callable[[], T]) -> T:
        """Collective. Call `finish`, and again among the survivors each time that a rank dies."""
        recovering = False
        while True:
            try:
                if recovering:
                    self._recover()
                return finish()
            except Exception as error:
                if not self._course.comm.lost_a_rank(error):
                    raise
                recovering = True

    def _recover(self) -> None:
        course, comm, station = self._course, self._course.comm, self._course.station
        overview = course.overview
        assert overview is not None
        comm.shrink()
        accounts = comm.allgather((self._owner, max(self._marks), self._lost_at))
        survivors, marks, known = zip(*accounts, strict=True)
        iteration = min(marks)
        self._lost_at = {
            owner: min(iteration + 1, *(lost.get(owner, iteration + 1) for lost in known))
            for owner in range(self._owners)
            if owner not in survivors
        }
        overview.lose(self._lost_at, survivors)
        if len(overview.lost) == overview.graph.size:
            raise RunError("every rank that had agents has died.").on_every_rank()

        self._marks = {i: mark for i, mark in self._marks.items() if i <= iteration}
        saved, log = self._marks[iteration]
        positions = None
        if course.brief.scenario.mobile:
            station.load(saved, iteration)
            positions = gather_positions(course.brief, comm, station)
        station.wire(comm.scatter(overview.wirings(positions) if comm.is_root else None))
        station.load(saved, iteration)
        course.log = copy.copy(log)
        course.continue_from(iteration)
