"""The run's folder while the run lasts: claiming it, checkpoints, and the results."""

from __future__ import annotations

import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dm_mpi.arrays import Arrays
from dm_mpi.engine.checkpoint import check_unchanged, fixed_settings, resumed_scenario
from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from dm_mpi.formats.folder import claim_folder, write_record, write_settings
from dm_mpi.formats.lock import locked
from dm_mpi.formats.record import CHECKPOINTS, SETTINGS, SUMMARY, Record
from dm_mpi.scenario import Scenario

if TYPE_CHECKING:
    from dm_mpi.engine.problem import Problem


class RunFolder:
    def __init__(self, scenario: Scenario, ranks: int, must_write: bool, held: ExitStack) -> None:
        self.notes: list[str] = []
        """About how the run went, as opposed to what it found."""
        self.path: Path | None = None
        """None for a run that writes nothing."""
        self.checkpoint: Checkpoint | None = None
        """The one to go on from."""
        self._writes, self._is_new = must_write or scenario.out is not None, False
        if scenario.resume is not None:
            scenario = resumed_scenario(scenario, ranks)
            self.path = Path(str(scenario.resume))
            held.enter_context(locked(self.path))
            self.checkpoint, self.notes = read_checkpoint(self.path)
            unit = "trial" if scenario.trials else "iteration"
            if self.checkpoint:
                self.notes.append(f"Resumed after {unit} {self.checkpoint.done:,}.")
            else:
                self.notes.append("Found no checkpoint to resume from, and ran from the start.")
        elif scenario.checkpoint_every and not self._writes:
            raise InputError("checkpoint_every needs a folder for the checkpoints. Give `out`.")
        self.scenario: Scenario = scenario
        """The one to run: with --resume, the folder's."""

    def open(self, problem: Problem, digests: dict[str, str], held: ExitStack) -> None:
        """Once all inputs are read: `digests` are of those that other ranks have read."""
        self.scenario = scenario = problem.config.scenario
        self._stored, self._digests = problem.stored, problem.digests | digests
        if self.checkpoint:
            check_unchanged(self.checkpoint, self._stored, self._digests)
        if self.path is None and self._writes:
            out = None if scenario.out is None else Path(scenario.out)
            self._is_new = out is None or not out.exists()
            self.path = claim_folder(out, scenario.overwrite, held)
        if self.path is not None:  # From here on, the run can be resumed.
            write_settings(self.path, self._stored)

    def keep(self, done: int, arrays: Arrays, **facts: Any) -> bool:
        """Write a checkpoint. If that fails, the run goes on, and the earlier ones stay."""
        if self.path is None:
            return False
        facts |= {"settings": fixed_settings(self._stored), "digests": self._digests}
        try:
            write_checkpoint(self.path, Checkpoint(done, facts, arrays))
        except (InputError, RunError) as error:
            if not any(note.startswith("A checkpoint was not") for note in self.notes):
                self.warn(f"A checkpoint was not written. {error}")
            return False
        return True

    def warn(self, note: str) -> None:
        """A note that cannot wait for the end of the run."""
        self.notes.append(note)
        print(f"dm-mpi: {note}", file=sys.stderr, flush=True)

    def interrupted(self, after: str, kept: bool) -> RunError:
        checkpoint = "with a checkpoint" if kept else "without a last checkpoint"
        cure = f" Finish it with --resume {self.path}" if self.path else ""
        return RunError(f"a signal stopped the run after {after}, {checkpoint}.{cure}")

    def write(self, record: Record) -> None:
        if self.path is None:
            return
        write_record(self.path, record)
        if not self.scenario.no_report:
            from dm_mpi.report.page import write_report

            write_report(self.path, record)

    def discard_if_empty(self, held: ExitStack) -> None:
        """After a refusal, let the mended command use the same --out."""
        path, resumed = self.path, self.scenario.resume is not None
        if path is None or resumed or any((path / n).exists() for n in (CHECKPOINTS, SUMMARY)):
            return
        with suppress(OSError):
            (path / SETTINGS).unlink()
            held.close()  # the lock is a file in the folder
            if self._is_new:
                path.rmdir()
