"""Run the parts of a reproduction on a comm. Each part is written as soon as it is done."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import Progress
from dm_mpi.engine.driver import Stop
from dm_mpi.engine.execute import execute
from dm_mpi.errors import InputError, RunError
from dm_mpi.experiments.combinations import Combination
from dm_mpi.experiments.measures import measured
from dm_mpi.experiments.plan import PARTS, Point
from dm_mpi.experiments.sweep import Sweep
from dm_mpi.experiments.tally import Tally
from dm_mpi.experiments.writing import write_pictures, write_rates
from dm_mpi.formats.atomic import PARTIAL_PREFIX
from dm_mpi.formats.lock import LOCK, locked
from dm_mpi.formats.text import counted
from dm_mpi.options.option import flag
from dm_mpi.scenario import Scenario

_IN_EVERY_TABLE = ("models", "agents", "link_loss", "iterations")


@dataclass(frozen=True)
class Request:
    parts: tuple[str, ...]
    trials: int | None
    seed: int
    out: Path
    overwrite: bool

    def __post_init__(self) -> None:
        Scenario(trials=self.trials, seed=self.seed)  # it refuses these as a run would

    def points(self, part: str) -> list[Point]:
        points = PARTS[part].points(self.trials or PARTS[part].trials)
        return [(label, settings | {"seed": self.seed}) for label, settings in points]

    def claim_folder(self, until: ExitStack) -> None:
        """Only the files of these parts stand in the way, so parts can be made one by one."""
        out = self.out
        files = [name for part in self.parts for name in PARTS[part].files]
        try:
            if out.exists() and not out.is_dir():
                raise InputError(f"--out {out} is a file. Give the name of a folder.")
            out.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=out, prefix=PARTIAL_PREFIX, buffering=0) as probe:
                probe.write(b"\n")
        except OSError as error:
            raise InputError(
                f"Cannot write to {out}: {error.strerror or error}. Give --out a folder that you "
                "can write to."
            ) from error
        for part in self.parts:
            until.enter_context(locked(out, f"{LOCK}-{part}"))
        found = [name for name in files if os.path.lexists(out / name)]
        if folder := next((name for name in found if (out / name).is_dir()), None):
            raise InputError(f"{out / folder} is a folder. Move it away, or choose another --out.")
        if found and not self.overwrite:
            more = f" and {counted(len(found) - 1, 'more file')}" if len(found) > 1 else ""
            raise InputError(
                f"{out} already holds {found[0]}{more}. Choose another folder with --out, or add "
                "--overwrite."
            )


def reproduce(
    request: Request, comm: Communicator, stop: Stop, progress: Progress, say: Callable[[str], None]
) -> None:
    """Collective. `progress` and `say` are called on the root."""
    say = say if comm.is_root else lambda _: None
    sweep = Sweep(comm, stop, progress)  # one for all parts, since some share a scenario
    with ExitStack() as held:
        comm.on_root(lambda: request.claim_folder(held))
        for place, part in enumerate(request.parts):
            say(f"[{place + 1}/{len(request.parts)}] {PARTS[part].purpose}\n")
            points = request.points(part)
            tallies = [
                sweep.add(Combination({"rule": label}, Scenario(**settings)))
                for label, settings in points
            ]
            if not sweep.run():
                raise RunError(
                    "a signal stopped the reproduction. Run `dm-mpi reproduce "
                    f"{' '.join(request.parts[place:])}` with the same flags to finish it."
                ).on_every_rank()
            say(comm.on_root(partial(_write, request, part, points, tallies)) or "")
    files = sum(len(PARTS[part].files) for part in request.parts)
    say(f"The {files} files are in {request.out}.\n")


def _write(request: Request, part: str, points: list[Point], tallies: list[Tally]) -> str:
    if (pictures := PARTS[part].pictures) is not None:
        run = execute(lambda: Scenario(**pictures, seed=request.seed), Communicator())
        assert run is not None
        means = replace(run.record, history=tallies[0].history())
        del means.history["msd_own"]  # the paper's figures have no such curve
        write_pictures(request.out, part, run.record, means)
    rows, names = [], (*_IN_EVERY_TABLE, *PARTS[part].columns)
    for (label, settings), tally in zip(points, tallies, strict=True):
        words = (flag(name) + ("" if v is True else f" {v}") for name, v in settings.items())
        row = {"rule": label} | {name: tally.problem.stored.get(name) for name in names}
        rows.append(row | measured(tally.table()) | {"command": f"dm-mpi run {' '.join(words)}"})
    return write_rates(request.out, part, rows)
