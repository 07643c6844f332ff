"""Monte Carlo trials. Each rank runs whole trials by itself, since that needs no messages.

With rank groups, all ranks work on one trial at a time instead.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, takewhile, zip_longest
from typing import Any, NamedTuple

import numpy as np

from dm_mpi.arrays import Arrays, Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import Finished, RunContext
from dm_mpi.engine.driver import Stop, drive, first_failure
from dm_mpi.engine.problem import Problem
from dm_mpi.engine.simulation import Simulation
from dm_mpi.engine.trial_block import drive_together, trials_in_a_block
from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.checkpoint import prefixed
from dm_mpi.metrics.history import kept_rows, widened
from dm_mpi.metrics.judging import wilson_interval
from dm_mpi.metrics.outcome import Outcome
from dm_mpi.metrics.results import history_columns

_STEPS_IN_A_ROUND = 3_000_000
_RATES = ("agreed", "correct", "plurality")
_WHOLE = ("trial", "iterations", *_RATES)


class Trial(NamedTuple):
    row: dict[str, float]
    """Of trials.csv. If the trial failed, it has only its number."""
    history: Floats
    failure: InputError | RunError | None = None
    """Its `diverged` tells an unstable setting from a mistake in a rule."""
    outcome: Outcome | None = None
    """Of the trial that is shown, on the rank that ran it."""


def run_trials(
    run: RunContext,
    problem: Problem,
    numbers: Sequence[int],
    stop: Stop,
    comm: Communicator | None = None,
    shown: int | None = None,
) -> Iterator[Trial]:
    """These trials in order, counted from the scenario's `trial`, until a signal stops them.

    They run on this rank alone, or collectively over `comm`, whose root then gets them. A trial
    that fails harms no other, and every rank gets it. The trial `shown` keeps its outcome.
    """
    comm, config = comm or Communicator(), run.config
    grid, together = config.grid(comm.size), trials_in_a_block(config, run.plugins)

    def simulation(number: int) -> Simulation:
        trial = config.scenario.trial + number
        partition = comm.on_root(lambda: problem.partition(grid, trial, number == shown))
        part = comm.scatter(partition.subproblems(problem) if partition else None)
        return run.simulation(comm, part, partition)

    for start in range(0, len(numbers), together):
        if comm.any(stop())[0]:
            return
        simulations = {n: simulation(n) for n in numbers[start : start + together]}
        ended = _drive(list(simulations.values()), stop)
        if ended == "terminated":
            return
        for number, one in simulations.items():
            if comm.any(one.block.failure is not None)[0]:
                row = {"trial": float(config.scenario.trial + number)}
                yield Trial(row, np.empty((0, 1)), first_failure(one))
            elif outcome := one.outcome(ended):
                kept = outcome if number == shown else None
                yield Trial(outcome.as_trial(), one.history.rows(), None, kept)


def _drive(simulations: list[Simulation], stop: Stop) -> str:
    if len(simulations) > 1:
        return drive_together(simulations, stop)
    (simulation,) = simulations
    try:
        return drive(simulation, stop)
    except (InputError, RunError) as error:
        if error.everywhere and simulation.comm.any(simulation.block.failure is not None)[0]:
            return "failed"
        raise


class Totals:
    """Trials are added in their order, so the means do not depend on who ran them."""

    def __init__(self, length: int) -> None:
        every = np.arange(1, length + 1)
        self._iterations = every[kept_rows(every, length) | (every == length)]
        self._sums = self._counts = np.empty((len(self._iterations), 0))
        self._table: dict[str, list[float]] = {}

    def add(self, trial: Trial) -> None:
        """A trial that failed has not agreed, and has no part in any mean."""
        count = len(self._table.get("trial", ()))
        for name in dict.fromkeys([*self._table, *trial.row]):
            missing = 0 if name in _WHOLE else np.nan
            if name not in self._table:  # earlier trials failed, or were an earlier release's
                self._table[name] = [missing] * count
            self._table[name].append(trial.row.get(name, missing))
        if trial.failure:
            return
        if (width := trial.history.shape[1]) > self._sums.shape[1]:
            self._sums = widened(self._sums, width, 0)
            self._counts = widened(self._counts, width, 0)
        rows = trial.history
        places: Any = slice(None)
        if not np.array_equal(rows[:, 0], self._iterations):  # the trial ended early
            rows = rows[np.isin(rows[:, 0], self._iterations)]
            places = np.searchsorted(self._iterations, rows[:, 0])
        known = ~np.isnan(rows)
        self._sums[places] += np.where(known, rows, 0)
        self._counts[places] += known

    def table(self) -> Arrays:
        return {
            k: np.array(v, np.int64 if k in _WHOLE else np.float64) for k, v in self._table.items()
        }

    def mean_history(self) -> Floats:
        """At each iteration, over the trials that have a value there."""
        means: Floats = self._sums / np.where(self._counts > 0, self._counts, np.nan)
        return means[self._counts[:, 0] > 0]

    def stored(self) -> Arrays:
        if not self._sums.size:
            return {}
        return {"sums": self._sums, "counts": self._counts} | prefixed("trials", self.table())

    def restore(self, arrays: Arrays, table: Arrays) -> None:
        if "sums" in arrays:
            self._sums, self._counts = arrays["sums"], arrays["counts"]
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
        together = trials_in_a_block(run.config, run.plugins)
        each = together * max(1, _STEPS_IN_A_ROUND // (together * run.config.size * self._length))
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
        run, comm = self._run, self._run.comm
        stop = run.stop if stoppable else lambda: False

        def some(mine: range, together: Communicator | None) -> list[Trial]:
            trials = []
            for trial in run_trials(run, self._problem, mine, stop, together, shown=0):
                self._first = trial.outcome or self._first
                trials.append(trial._replace(outcome=None))
                if trial.failure:
                    break
            return trials

        if run.config.scenario.ranks_per_agent > 1:
            trials = some(numbers, comm)
        else:
            own = comm.patiently(lambda: some(numbers[comm.rank :: comm.size], None))
            trials = list(takewhile(bool, chain(*zip_longest(*comm.gather(own)))))
        if failures := comm.broadcast([trial.failure for trial in trials if trial.failure]):
            raise failures[0].on_every_rank()
        return trials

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
