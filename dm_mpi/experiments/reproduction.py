"""Run the parts of a reproduction on a comm. Each part is written as soon as it is done."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import Progress
from dm_mpi.engine.execute import execute
from dm_mpi.errors import InputError, RunError
from dm_mpi.experiments.plan import PARTS, Study
from dm_mpi.experiments.writing import write_part
from dm_mpi.formats.atomic import PARTIAL_PREFIX
from dm_mpi.formats.lock import LOCK, locked
from dm_mpi.formats.record import Record
from dm_mpi.formats.text import counted
from dm_mpi.scenario import Scenario


@dataclass(frozen=True)
class Request:
    parts: tuple[str, ...]
    trials: int | None
    seed: int
    out: Path
    overwrite: bool

    def __post_init__(self) -> None:
        Scenario(trials=self.trials, seed=self.seed)  # it refuses these as a run would

    def studies(self, part: str) -> list[Study]:
        return list(PARTS[part].studies(self.trials, self.seed))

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


class Reproduction:
    """`progress` and `say` are called on the root."""

    def __init__(
        self,
        request: Request,
        comm: Communicator,
        stop: Callable[[], bool],
        progress: Progress,
        say: Callable[[str], None],
    ) -> None:
        self._request, self._comm, self._stop = request, comm, stop
        self._progress, self._say = progress, say if comm.is_root else lambda _: None
        self._records: dict[Scenario, Record | None] = {}
        """Some studies serve two parts. Only the root has their records."""
        self._done = self._total = 0

    def make(self) -> None:
        """Collective."""
        with ExitStack() as held:
            self._comm.on_root(lambda: self._request.claim_folder(held))
            self._make_parts()

    def _make_parts(self) -> None:
        request, comm = self._request, self._comm
        for place, part in enumerate(request.parts):
            self._say(f"[{place + 1}/{len(request.parts)}] {PARTS[part].purpose}\n")
            studies = request.studies(part)
            try:
                self._run(studies)
            except RunError as error:
                if error.everywhere and comm.any(self._stop())[0]:
                    raise self._interrupted(place).on_every_rank() from None
                raise
            self._say(comm.on_root(partial(self._write, part, studies)) or "")
        files = sum(len(PARTS[part].files) for part in request.parts)
        self._say(f"The {files} files are in {request.out}.\n")

    def _run(self, studies: list[Study]) -> None:
        new = [study for study in studies if study.scenario not in self._records]
        self._done, self._total = 0, sum(study.scenario.trials or 1 for study in new)
        for study in new:
            self._records[study.scenario] = self._record_of(study)
            self._done += study.scenario.trials or 1

    def _record_of(self, study: Study) -> Record | None:
        def show(done: int, _total: int | None, _remark: str) -> None:
            self._progress(self._done + done, self._total, study.label)

        finished = execute(lambda: study.scenario, self._comm, stop=self._stop, progress=show)
        return finished.record if finished else None

    def _write(self, part: str, studies: list[Study]) -> str:
        records = [record for study in studies if (record := self._records[study.scenario])]
        return write_part(self._request.out, part, studies, records)

    def _interrupted(self, place: int) -> RunError:
        left = " ".join(self._request.parts[place:])
        return RunError(
            f"a signal stopped the reproduction. Run `dm-mpi reproduce {left}` with the same flags "
            "to finish it."
        )
