"""Run the trials of many scenarios on all ranks. Each rank runs whole trials by itself."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import Progress, RunContext
from dm_mpi.engine.driver import Stop
from dm_mpi.engine.trials import Trial, run_trials
from dm_mpi.errors import InputError
from dm_mpi.experiments.combinations import Combination, naming, title
from dm_mpi.experiments.tally import Tally
from dm_mpi.scenario import OPTIONS, Scenario

_SECONDS_IN_A_ROUND = 1.5


class _Study(NamedTuple):
    combination: Combination
    run: RunContext
    tally: Tally
    """Only the root's fills up."""


class _Job(NamedTuple):
    study: int
    trials: range


class Sweep:
    """Collective. Every rank passes the same combinations; equal scenarios run only once.

    Who runs a trial, and when, depends on the clock. Each scenario's trials are added in their
    own order, so the results do not.
    """

    def __init__(self, comm: Communicator, stop: Stop, progress: Progress) -> None:
        self._comm, self._stop, self._progress = comm, stop, progress
        self._studies: list[_Study] = []
        self._places: dict[Hashable, int] = {}

    def add(self, combination: Combination) -> Tally:
        """Read and check the inputs, and run nothing yet."""
        labels, scenario, _ = combination
        place = self._comm.broadcast(self._places.setdefault(_key(scenario), len(self._studies)))
        if place == len(self._studies):
            rule = None if isinstance(scenario.rule, str) else scenario.rule
            samples = scenario.samples if callable(scenario.samples) else None
            with naming(labels):
                run = RunContext(lambda: scenario, self._comm, rule, samples)
                if run.config.source not in ("simulated", "table"):
                    raise InputError(
                        "a sweep reads its data many times over. Give --data as one table."
                    ).on_every_rank()
            problem = self._comm.broadcast(run.problem if self._comm.is_root else None)
            self._studies.append(_Study(combination, run, Tally(problem)))
        return self._studies[place].tally

    def run(self, after_each_round: Callable[[], None] = lambda: None, most: int = 0) -> bool:
        """Finish all that was added, unless a signal comes first. Returns whether it did.

        The root calls `after_each_round`. In a round, a rank runs about `most` iterations at most.
        """
        comm, studies = self._comm, self._studies
        tallies = [study.tally for study in studies if study.tally.done < study.tally.count]
        while jobs := comm.broadcast(_next_round(studies, comm.size, most) if comm.is_root else []):
            if comm.is_root:
                done, total = sum(t.done for t in tallies), sum(t.count for t in tallies)
                self._progress(done, total, title(studies[jobs[0].study].combination.labels))
            self._round(studies, jobs)
            if comm.any(self._stop())[0]:
                return False
            comm.on_root(after_each_round)
        return True

    def _round(self, studies: Sequence[_Study], jobs: Sequence[_Job]) -> None:
        comm = self._comm

        def work() -> tuple[list[Trial], float]:
            combination, run, tally = studies[jobs[comm.rank].study]
            trials, started = [], time.perf_counter()
            with naming(combination.labels):
                for trial in run_trials(run, tally.problem, jobs[comm.rank].trials, self._stop):
                    if trial.failure and not trial.failure.diverged:
                        raise trial.failure
                    trials.append(tally.narrowed(trial))
            return trials, time.perf_counter() - started

        results = comm.gather(comm.patiently(work if comm.rank < len(jobs) else None))
        for job, (trials, seconds) in zip(jobs, filter(None, results), strict=False):
            tally = studies[job.study].tally
            if trials and tally.done == job.trials.start:  # else a signal has left a gap
                tally.seconds = seconds / len(trials)
                for trial in trials:
                    tally.add(trial)


def _next_round(studies: Sequence[_Study], ranks: int, most: int) -> list[_Job]:
    """A job for each rank. Every scenario is tried first, so that a rule's bug shows early."""
    jobs: list[_Job] = []
    for place in sorted(range(len(studies)), key=lambda n: studies[n].tally.seconds is not None):
        tally = studies[place].tally
        each = int(_SECONDS_IN_A_ROUND / (tally.seconds or math.inf))
        each = min(each, math.ceil((tally.count - tally.done) / ranks))
        each = max(1, min(each, most // tally.length) if most else each)
        for start in range(tally.done, tally.count, each):
            jobs.append(_Job(place, range(start, min(start + each, tally.count))))
            if len(jobs) == ranks:
                return jobs
    return jobs


def _key(scenario: Scenario) -> Hashable:
    """Graphs, tables and rules count as equal only if they are one object."""
    values = (getattr(scenario, name) for name in OPTIONS)
    return tuple(v if isinstance(v, str | int | float | tuple | None) else id(v) for v in values)
