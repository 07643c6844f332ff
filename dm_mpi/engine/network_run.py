"""Run one network over all the ranks, with checkpoints, and outliving ranks if asked to."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dm_mpi.engine.brief import Share
from dm_mpi.engine.course import Course
from dm_mpi.engine.feeds import open_feed
from dm_mpi.engine.gathering import Final, gather_saved, split_saved
from dm_mpi.engine.job import Finished, Job
from dm_mpi.engine.station import Saved

if TYPE_CHECKING:
    from dm_mpi.engine.overview import Overview
    from dm_mpi.engine.survival import Survival


class NetworkRun:
    """Collective to make and to `finish`. What only the root needs is imported where it is used."""

    def __init__(self, job: Job) -> None:
        self._job, comm = job, job.comm
        self._ranks = comm.size
        self._overview: Overview | None = None
        share, saved, done = comm.scatter(comm.on_root(self._hand_out))
        feed = open_feed(job.brief, comm, share, job.stop)
        comm.on_root(lambda: job.desk.open_folder(feed.digests))
        self.course = Course(job.brief, job.rule, comm, share, feed, self._overview, job.stop)
        if saved is not None:
            self.course.station.load(saved, done)
            self.course.continue_from(done)
            if comm.is_root and job.desk.checkpoint:
                self.course.log.restore(job.desk.checkpoint.under("log"))
                job.desk.checkpoint = None
        self._survival = self._prepare_to_survive() if job.brief.scenario.survive else None

    def _hand_out(self) -> list[tuple[Share, Saved | None, int]]:
        from dm_mpi.engine import resuming
        from dm_mpi.engine.overview import Overview

        job, desk, scenario = self._job, self._job.desk, self._job.brief.scenario
        owners = job.comm.size // scenario.ranks_per_agent
        if owners > job.brief.size:
            idle = (owners - job.brief.size) * scenario.ranks_per_agent
            desk.notes.append(f"{idle:,} of the {job.comm.size:,} ranks had no agent, and idled.")
        self._overview = overview = Overview(job.brief, desk.inputs, scenario.trial, owners, True)
        if desk.checkpoint is None:
            return [(share, None, 0) for share in overview.shares(desk.inputs)]
        resuming.check_unchanged(desk.checkpoint, desk.inputs, all_read=False)
        overview.remember_losses(desk.checkpoint.facts["lost"])
        saved = resuming.saved_in(desk.checkpoint)
        shares = overview.shares(desk.inputs, saved.agents["position"] if scenario.mobile else None)
        owned = [share.wiring.part.index_map.own for share in shares]
        pieces = split_saved(job.brief, job.brief.layout(job.rule), saved, owned)
        return [(*pair, desk.checkpoint.done) for pair in zip(shares, pieces, strict=True)]

    def _prepare_to_survive(self) -> Survival:
        from dm_mpi.engine.survival import Survival

        job, course = self._job, self.course
        if job.comm.is_root and not job.comm.can_survive():
            job.desk.warn(
                "--survive needs Open MPI 5's mpirun --with-ft ulfm, which `dm-mpi run -n RANKS` "
                f"passes. Here a dead rank ends the job; finish it with --resume {job.desk.folder}."
            )
        estate: Any = None
        if job.comm.is_root:
            job.desk.inputs = replace(job.desk.inputs, readings=None)
            estate = job.desk, course.overview, copy.copy(course.log)
        job.held_desk, course.overview, course.log = job.comm.broadcast(estate)
        return Survival(course)

    def finish(self) -> Finished | None:
        """The result, on the rank that is the root at the end."""
        self._job.start_loop()
        try:
            return self._survival.outlive(self._run_out) if self._survival else self._run_out()
        finally:
            self.course.feed.close()

    def _run_out(self) -> Finished | None:
        job, course = self._job, self.course
        watcher = None
        if course.feed.live and job.comm.is_root and job.desk.folder:
            from dm_mpi.engine.watching import Watcher

            watcher = Watcher(course, job.desk.folder)
            watcher.start()
        try:
            while not course.ended:
                self._batch()
        finally:
            if watcher:
                watcher.finish()
        job.end_loop()
        if course.ended == "terminated" and not course.feed.live:
            kept = self._checkpoint()
            after = f"iteration {course.iteration:,}"
            error = job.desk.interrupted(after, kept) if job.comm.is_root else None
            raise job.comm.broadcast(error).on_every_rank()
        final = course.final()
        return job.comm.patiently((lambda: self._conclude(final)) if final else None)

    def _batch(self) -> None:
        job, course, every = self._job, self.course, self._job.brief.scenario.checkpoint_every
        if self._survival:
            self._survival.mark()
        course.batch()
        if job.comm.is_root and len(course.log.recent):
            job.show(course.iteration, course.feed.length, course.log.remark())
        if every and course.iteration % every == 0 and not course.ended:
            self._checkpoint()

    def _checkpoint(self) -> bool:
        job, course = self._job, self.course
        saved = gather_saved(job.brief, job.comm, course.station)

        def keep() -> bool:
            from dm_mpi.engine.resuming import network_checkpoint

            if not (saved and course.overview and job.desk.folder):
                return False
            return job.desk.keep(
                network_checkpoint(job.desk.inputs, course.overview, saved, course.log)
            )

        return bool(job.comm.on_root(keep))

    def _conclude(self, final: Final) -> Finished:
        from dm_mpi.engine.outcome import Outcome
        from dm_mpi.engine.recording import Recorder

        job, course, desk = self._job, self.course, self._job.desk
        assert course.overview is not None
        outcome = Outcome(course.overview, final, course.log, course.ended or "")
        record = Recorder(outcome, desk.inputs, job.rule).record(
            self._ranks, job.timing(), desk.notes
        )
        desk.file(record)
        return Finished(record, desk.folder, job.brief.scenario)
