"""What `sweep` and `reproduce` share: they start a rank on each core unless told otherwise."""

from collections.abc import Sequence

from dm_mpi.cli.output import say
from dm_mpi.comm.launch_facts import cores
from dm_mpi.errors import RunError
from dm_mpi.scenario import Scenario

RANKS_HELP = "ranks to start (default: one a core, given an MPI)"


def launched(
    module: str,
    argv: Sequence[str],
    asked: int | None,
    useful: int,
    quiet: bool,
    timeout: float = Scenario.timeout,
) -> int | None:
    """The job's exit status, or None if this process is to do the work itself."""
    ranks = asked or min(cores(), useful)
    if ranks > 1:
        from dm_mpi.cli.launcher import launch

        try:
            return launch(ranks, module, argv, timeout=timeout)
        except RunError as error:
            if asked:
                raise
            if not quiet:
                say(f"Running in one process, because {error}.\n")
    return None
