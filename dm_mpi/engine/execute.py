"""Run a scenario on a comm, from reading its inputs to writing its folder."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from dm_mpi.comm.communicator import Communicator
from dm_mpi.comm.launch_facts import ranks_on_this_host
from dm_mpi.engine.job import Finished, Job, Progress
from dm_mpi.engine.network_run import NetworkRun
from dm_mpi.engine.user_rules import make_rule, rule_class
from dm_mpi.errors import InputError, RunError

if TYPE_CHECKING:
    from dm_mpi.engine.desk import Desk
    from dm_mpi.scenario import Scenario


def open_job(
    scenario: Callable[[], Scenario],
    comm: Communicator,
    rule: type | None = None,
    must_write: bool = False,
    stop: Callable[[], bool] = lambda: False,
    progress: Progress | None = None,
) -> Job:
    """Collective. Only the root asks for the `scenario`, and reads its inputs.

    `rule` is the scenario's rule where that is a class, which other ranks cannot find by name.
    """
    started = time.perf_counter()

    def open_desk() -> Desk:
        from dm_mpi.engine.desk import Desk

        return Desk(scenario(), comm.size, min(comm.size, ranks_on_this_host()), must_write)

    desk = comm.on_root(open_desk)
    brief = comm.broadcast(desk.brief if desk else None)
    comm.watch(brief.scenario.timeout)
    named = rule or brief.scenario.rule
    built_in = isinstance(named, str) and ":" not in named
    kind = rule_class(named) if built_in else comm.patiently(lambda: rule_class(named))
    assert kind is not None
    instance = make_rule(kind, brief.settings, brief.scenario)
    return Job(brief, instance, comm, desk, stop, progress, started)


def execute(
    scenario: Callable[[], Scenario], comm: Communicator, **options: Any
) -> Finished | None:
    """Collective, with the `options` of `open_job`. Only the root gets the result."""
    job = open_job(scenario, comm, **options)
    try:
        if job.brief.scenario.trials is None:
            return NetworkRun(job).finish()
        from dm_mpi.engine.trials import Study

        return Study(job).finish()
    except (InputError, RunError):
        if comm.is_root and not job.stop():
            job.desk.discard_empty_folder()
        raise
