"""What `sweep` and `reproduce` share: they start a rank on each core unless told otherwise."""

import sys
from collections.abc import Sequence

from dm_mpi.comm.launch_facts import cores
from dm_mpi.errors import InputError, RunError

RANKS_HELP = "ranks to start (default: one a core, given an MPI)"


def check_ranks(asked: int | None, launched: int | None = None) -> None:
    if asked is not None and asked < 1:
        raise InputError(f"-n must be at least 1, not {asked}.")
    if launched and asked not in (None, launched):
        raise InputError(f"-n {asked} contradicts the launcher's {launched} ranks. Leave it out.")


def launched(
    module: str, argv: Sequence[str], asked: int | None, useful: int, quiet: bool
) -> int | None:
    """The job's exit status, or None if this process is to do the work itself."""
    ranks = asked or min(cores(), useful)
    if ranks > 1:
        from dm_mpi.cli.launcher import launch

        try:
            return launch(ranks, module, argv)
        except RunError as error:
            if asked:
                raise
            if not quiet:
                say(f"Running in one process, because {error}.\n")
    return None


def say(text: str) -> None:
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)
