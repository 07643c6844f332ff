"""How the job is placed, saved and kept alive."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dm_mpi.options.option import Group, Path, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario


@group
class JobOptions(Group):
    _title = "ranks and checkpoints"

    # fmt: off
    ranks_per_agent: int = option(1, "int", "G",
        "split each agent's coordinates over G ranks", least=1, free=True)
    checkpoint_every: int | None = option(None, "int", "K",
        "write a checkpoint every K iterations", least=1, free=True)
    resume: Path | None = option(None, "path", "DIR", "finish the run in DIR", stored=False)
    survive: bool = option(False, "switch", "",
        "outlive dead ranks; needs Open MPI's mpirun --with-ft ulfm", free=True)
    timeout: float = option(60.0, "float", "S",
        "seconds without progress that end a job of several ranks", least=1, most=1e9, free=True)
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.ranks_per_agent > 1 and s.adapt == "rls":
            yield (
                "--adapt rls couples all coordinates, so --ranks-per-agent cannot slice it. "
                "Use lms or nlms."
            )
        if s.survive and s.ranks_per_agent > 1:
            yield "--survive needs one rank for each agent's state. Leave out --ranks-per-agent."
        if s.survive and s.trials is not None:
            yield "--survive is for one network. For --trials, use --checkpoint-every and --resume."
