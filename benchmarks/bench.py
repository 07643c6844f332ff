"""What every benchmark shares: the options, a scratch folder, and jobs that cannot hang."""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from rows import Failed

from dm_mpi.cli import launcher

HERE = Path(__file__).resolve().parent
DM_MPI = Path(sys.executable).with_name("dm-mpi")
TIMEOUT_S = 600.0
T = TypeVar("T")


@dataclass(frozen=True)
class Bench:
    repeats: int
    quick: bool
    scratch: Path
    hub_graph: Path | None
    python313: str | None

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    @property
    def ranks(self) -> int:
        """For the rows with a rank for each agent."""
        return self.size(80, 4)

    def alternate(self, *sides: Callable[[], T]) -> list[list[T]]:
        """Each side's results, taken in turn."""
        rounds = [[side() for side in sides] for _ in range(self.repeats)]
        return [list(results) for results in zip(*rounds, strict=True)]

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def ask(self, python: Sequence[str | Path], script: str, **request: Any) -> dict[str, Any]:
        """Run a script of jobs/. Its answer gains `wall_s`, the time of the whole process."""
        question, answer = (self.folder() / name for name in ("request.json", "answer.json"))
        question.write_text(json.dumps(request))
        wall_s = run([*python, HERE / "jobs" / script, question, answer])
        return {**json.loads(answer.read_text()), "wall_s": wall_s}


def run(command: Sequence[str | Path]) -> float:
    """The seconds that a command takes, to within 0.05."""
    start = time.perf_counter()
    status, output = launcher.attempt(command, TIMEOUT_S)
    seconds = time.perf_counter() - start
    if status != 0:
        print(" ".join(map(str, command)), output[-4000:], sep="\n", file=sys.stderr)
        ending = f"took over {TIMEOUT_S:g} s" if status is None else f"ended with status {status}"
        raise Failed(f"{Path(command[0]).name} {ending}. Its output is on standard error.")
    return seconds


@cache
def mpi() -> tuple[launcher.Library, Path]:
    library = launcher.find_library()
    return library, launcher.find_launcher(library)


def python_on(ranks: int) -> list[str]:
    """Python on so many ranks, started as `dm-mpi run -n` starts it."""
    return [sys.executable] if ranks == 1 else launcher.job_command(*mpi(), ranks)
