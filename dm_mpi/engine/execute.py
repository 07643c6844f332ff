"""Run a scenario, from reading its inputs to writing its folder."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import Finished, RunContext
from dm_mpi.engine.single_run import SingleRun
from dm_mpi.errors import InputError, RunError
from dm_mpi.scenario import Scenario


def execute(
    scenario: Callable[[], Scenario], comm: Communicator, **options: Any
) -> Finished | None:
    """Collective, with the `options` of `RunContext`. Only the root gets the result."""
    with ExitStack() as held:
        run = RunContext(scenario, comm, held=held, **options)
        try:
            if run.config.source == "ticks":
                from dm_mpi.engine.live.run import LiveRun

                return LiveRun(run).finish()
            if run.config.scenario.trials is None:
                return SingleRun(run).finish()
            from dm_mpi.engine.trials import Trials

            return Trials(run).finish()
        except (InputError, RunError):
            if comm.is_root and not run.stop():
                run.folder.discard_if_empty(held)
            raise
