"""Monte Carlo trials. Each rank runs whole trials by itself, since that needs no messages.

With rank groups, all ranks work on one trial at a time instead.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dm_mpi.agents.table import Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine import resuming
from dm_mpi.engine.course import Course
from dm_mpi.engine.feeds import Feed
from dm_mpi.engine.job import Finished, Job
from dm_mpi.engine.outcome import Outcome
from dm_mpi.engine.overview import Overview
from dm_mpi.engine.recording import Recorder, bytes_per_agent, history_columns
from dm_mpi.formats.checkpoint import prefixed
from dm_mpi.formats.record import Arrays
from dm_mpi.report.judging import wilson_interval
from dm_mpi.report.log import kept_rows

_STEPS_IN_A_ROUND = 3_000_000
_RATES = ("agreed", "correct", "plurality")


class Trial(NamedTuple):
    row: dict[str, float]
    history: Floats


class Totals:
    """Trials are added in their order, so the means do not depend on who ran them."""

    def __init__(self, length: int) -> None:
        every = np.arange(1, length + 1)
        self._iterations = every[kept_rows(every, length) | (every == length)]
        self._sums: Floats | None = None
        self._counts: Floats | None = None
        self._table: dict[str, list[float]] = {}

    def add(self, trial: Trial) -> None:
        for name, value in trial.row.items():
            self._table.setdefault(name, []).append(value)
        if self._sums is None or self._counts is None:
            self._sums = np.zeros((len(self._iterations), trial.history.shape[1]))
            self._counts = np.zeros_like(self._sums)
        rows = trial.history[np.isin(trial.history[:, 0], self._iterations)]
        places = np.searchsorted(self._iterations, rows[:, 0])
        self._sums[places] += np.nan_to_num(rows)
        self._counts[places] += ~np.isnan(rows)

    def table(self) -> Arrays:
        whole = ("trial", "iterations", *_RATES)
        return {
            k: np.array(v, np.int64 if k in whole else np.float64) for k, v in self._table.items()
        }

    def mean_history(self) -> Floats:
        """At each iteration, over the trials that have a value there."""
        assert self._sums is not None
        assert self._counts is not None
        means: Floats = self._sums / np.where(self._counts > 0, self._counts, np.nan)
        return means[self._counts[:, 0] > 0]

    def stored(self) -> Arrays:
        if self._sums is None or self._counts is None:
            return {}
        return {"sums": self._sums, "counts": self._counts} | prefixed("trials", self.table())

    def restore(self, arrays: Arrays, table: Arrays) -> None:
        self._sums, self._counts = arrays.get("sums"), arrays.get("counts")
        self._table = {name: values.tolist() for name, values in table.items()}


class Study:
    """Collective to make and to `finish`."""

    def __init__(self, job: Job) -> None:
        self._job, comm, scenario = job, job.comm, job.brief.scenario
        self._count, self._length = scenario.trials or 1, scenario.iterations or 1
        self._totals = Totals(self._length if comm.is_root else 0)
        self._first: Outcome | None = None
        comm.on_root(lambda: job.desk.open_folder({}))
        start = None
        if comm.is_root:
            if checkpoint := job.desk.checkpoint:
                self._totals.restore(checkpoint.arrays, checkpoint.under("trials"))
            start = job.desk.inputs, checkpoint.done if checkpoint else 0
        self._inputs, self._done = comm.broadcast(start)

    def finish(self) -> Finished | None:
        job, comm, every = self._job, self._job.comm, self._job.brief.scenario.checkpoint_every
        each = max(1, _STEPS_IN_A_ROUND // (job.brief.size * self._length))
        if every:
            each = min(each, max(1, every // self._length))
        resumed, kept_at = self._done > 0, self._done
        job.start_loop()
        while self._done < self._count:
            numbers = range(self._done, min(self._count, self._done + each * comm.size))
            trials = self._round(numbers)
            for trial in trials:
                self._totals.add(trial)
            self._done += comm.broadcast(len(trials) if comm.is_root else None)
            job.show(self._done, self._count)
            if self._done < numbers.stop:
                kept = self._checkpoint()
                after = f"{self._done:,} of {self._count:,} trials"
                error = job.desk.interrupted(after, kept) if comm.is_root else None
                raise comm.broadcast(error).on_every_rank()
            if (
                every
                and (self._done - kept_at) * self._length >= every
                and self._done < self._count
            ):
                self._checkpoint()
                kept_at = self._done
        job.end_loop()
        if resumed:  # the report shows the first trial
            self._round(range(1), stoppable=False)
        return comm.on_root(self._conclude)

    def _round(self, numbers: range, stoppable: bool = True) -> list[Trial]:
        """On the root, these trials in order, up to the first that a signal stopped."""
        comm = self._job.comm
        if self._job.brief.scenario.ranks_per_agent > 1:
            trials = [self._trial(number, comm, stoppable) for number in numbers]
        else:
            mine = numbers[comm.rank :: comm.size]
            own = (
                comm.patiently(lambda: [self._trial(n, Communicator(), stoppable) for n in mine])
                or []
            )
            by_rank = comm.gather(own)
            order = range(len(numbers) if by_rank else 0)
            trials = [by_rank[n % comm.size][n // comm.size] for n in order]
        whole = trials[: trials.index(None)] if None in trials else trials
        return [trial for trial in whole if trial]

    def _trial(self, number: int, comm: Communicator, stoppable: bool) -> Trial | None:
        job, brief = self._job, self._job.brief
        stop = job.stop if stoppable else lambda: False
        owners = comm.size // brief.scenario.ranks_per_agent
        index = brief.scenario.trial + number
        overview = comm.on_root(lambda: Overview(brief, self._inputs, index, owners, number == 0))
        share = comm.scatter(overview.shares(self._inputs) if overview else None)
        course = Course(brief, job.rule, comm, share, Feed(self._length), overview, stop)
        (stopped,) = comm.any(stop())
        while not (stopped or course.ended):
            course.batch()
        if stopped or course.ended == "terminated":
            return None
        final = course.final()
        if overview is None or final is None:
            return None
        outcome = Outcome(overview, final, course.log, course.ended or "")
        if number == 0:
            self._first = outcome
        row = outcome.as_trial() | {"bytes_per_agent": bytes_per_agent(outcome, job.rule)}
        return Trial(row, course.log.history())

    def _checkpoint(self) -> bool:
        def keep() -> bool:
            desk = self._job.desk
            checkpoint = resuming.checkpoint_of(desk.inputs, self._done, self._totals.stored())
            return desk.folder is not None and desk.keep(checkpoint)

        return bool(self._job.comm.on_root(keep))

    def _conclude(self) -> Finished:
        job, desk, first, table = self._job, self._job.desk, self._first, self._totals.table()
        assert first is not None
        record = Recorder(first, desk.inputs, job.rule).record(
            job.comm.size, job.timing(), desk.notes
        )
        hits = {name: int(table[name].sum()) for name in _RATES}
        intervals = {name: wilson_interval(count, self._count) for name, count in hits.items()}
        record.summary["trials"] = {"count": self._count, **hits, "intervals": intervals}
        means = history_columns(first.log.columns, self._totals.mean_history())
        history = {name: column for name, column in means.items() if not name.startswith("w_")}
        record = replace(record, history=history, trials=table)
        desk.file(record)
        return Finished(record, desk.folder, job.brief.scenario)
