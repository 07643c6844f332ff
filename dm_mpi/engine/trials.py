"""Monte Carlo trials. Each rank runs whole trials by itself, since that needs no messages.

With rank groups, all ranks work on one trial at a time instead.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dm_mpi.arrays import Arrays, Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import Finished, RunContext
from dm_mpi.engine.driver import drive
from dm_mpi.formats.checkpoint import prefixed
from dm_mpi.metrics.history import kept_rows, widened
from dm_mpi.metrics.judging import wilson_interval
from dm_mpi.metrics.outcome import Outcome
from dm_mpi.metrics.results import history_columns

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
        earlier = len(self._table.get("trial", ()))
        for name, value in trial.row.items():
            if name not in self._table:  # or the checkpoint's release did not have it
                self._table[name] = [np.nan] * earlier
            self._table[name].append(value)
        if self._sums is None or self._counts is None:
            self._sums = np.zeros((len(self._iterations), trial.history.shape[1]))
            self._counts = np.zeros_like(self._sums)
        if (width := trial.history.shape[1]) > self._sums.shape[1]:
            self._sums, self._counts = (
                widened(self._sums, width, 0),
                widened(self._counts, width, 0),
            )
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


class Trials:
    """Collective to make and to `finish`."""

    def __init__(self, run: RunContext) -> None:
        self._run, comm, scenario = run, run.comm, run.config.scenario
        self._count, self._length = scenario.trials or 1, scenario.iterations or 1
        self._totals = Totals(self._length if comm.is_root else 0)
        self._first: Outcome | None = None
        comm.on_root(lambda: run.folder.open(run.problem, {}, run.held))
        start = None
        if comm.is_root:
            if checkpoint := run.folder.checkpoint:
                self._totals.restore(checkpoint.arrays, checkpoint.under("trials"))
            start = run.problem, checkpoint.done if checkpoint else 0
        self._problem, self._done = comm.broadcast(start)

    def finish(self) -> Finished | None:
        run, comm, every = self._run, self._run.comm, self._run.config.scenario.checkpoint_every
        each = max(1, _STEPS_IN_A_ROUND // (run.config.size * self._length))
        if every:
            each = min(each, max(1, every // self._length))
        resumed, kept_at = self._done > 0, self._done
        run.start_loop()
        while self._done < self._count:
            numbers = range(self._done, min(self._count, self._done + each * comm.size))
            trials = self._round(numbers)
            for trial in trials:
                self._totals.add(trial)
            self._done += comm.broadcast(len(trials) if comm.is_root else None)
            run.show(self._done, self._count)
            if self._done < numbers.stop:
                after = f"{self._done:,} of {self._count:,} trials"
                raise run.interrupted(after, self._checkpoint())
            due = every and (self._done - kept_at) * self._length >= every
            if due and self._done < self._count:
                self._checkpoint()
                kept_at = self._done
        run.end_loop()
        if resumed:  # the report shows the first trial
            self._round(range(1), stoppable=False)
        return comm.on_root(self._conclude)

    def _round(self, numbers: range, stoppable: bool = True) -> list[Trial]:
        """On the root, these trials in order, up to the first that a signal stopped."""
        comm = self._run.comm
        if self._run.config.scenario.ranks_per_agent > 1:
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
        run, problem = self._run, self._problem
        stop = run.stop if stoppable else lambda: False
        grid, trial = run.config.grid(comm.size), run.config.scenario.trial + number
        partition = comm.on_root(lambda: problem.partition(grid, trial, shown=number == 0))
        part = comm.scatter(partition.subproblems(problem) if partition else None)
        simulation = run.simulation(comm, part, partition)
        ended = "terminated" if comm.any(stop())[0] else drive(simulation, stop)
        outcome = None if ended == "terminated" else simulation.outcome(ended)
        if outcome is None:
            return None
        if number == 0:
            self._first = outcome
        return Trial(outcome.as_trial(), simulation.history.rows())

    def _checkpoint(self) -> bool:
        run = self._run
        return bool(run.comm.on_root(lambda: run.folder.keep(self._done, self._totals.stored())))

    def _conclude(self) -> Finished:
        run, first, table = self._run, self._first, self._totals.table()
        assert first is not None
        record = run.record(first)
        hits = {name: int(table[name].sum()) for name in _RATES}
        intervals = {name: wilson_interval(count, self._count) for name, count in hits.items()}
        record.summary["trials"] = {"count": self._count, **hits, "intervals": intervals}
        means = history_columns(first.history.columns, self._totals.mean_history())
        history = {name: column for name, column in means.items() if not name.startswith("w_")}
        return run.finished(replace(record, history=history, trials=table))
