"""The root's desk: it reads the inputs, and keeps the run's folder."""

from __future__ import annotations

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dm_mpi.engine import resuming
from dm_mpi.engine.inputs import read_inputs
from dm_mpi.errors import InputError, RunError
from dm_mpi.formats import folder as run_folder
from dm_mpi.formats.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from dm_mpi.formats.record import CHECKPOINTS, SETTINGS, SUMMARY, Record
from dm_mpi.scenario import Scenario


class Desk:
    def __init__(self, scenario: Scenario, ranks: int, ranks_here: int, must_write: bool) -> None:
        self.notes: list[str] = []
        """About how the run went, as opposed to what it found."""
        self.folder: Path | None = None
        self.checkpoint: Checkpoint | None = None
        """The one to go on from."""
        self._writes = must_write or scenario.out is not None
        self._made_folder = False
        if scenario.resume is not None:
            scenario = resuming.resumed_scenario(scenario, ranks)
            self.folder = Path(str(scenario.resume))
            self.checkpoint, self.notes = read_checkpoint(self.folder)
            unit = "trial" if scenario.trials else "iteration"
            if self.checkpoint:
                self.notes.append(f"Resumed after {unit} {self.checkpoint.done:,}.")
            else:
                self.notes.append("Found no checkpoint to resume from, and ran from the start.")
        elif scenario.checkpoint_every and not self._writes:
            raise InputError("checkpoint_every needs a folder for the checkpoints. Give `out`.")
        self.brief, self.inputs = read_inputs(scenario, ranks, ranks_here)

    def open_folder(self, digests: dict[str, str]) -> None:
        """Once all inputs are read: `digests` are of those that other ranks have read."""
        scenario = self.brief.scenario
        self.inputs = replace(self.inputs, digests=self.inputs.digests | digests)
        if self.checkpoint:
            resuming.check_unchanged(self.checkpoint, self.inputs)
        if self.folder is None and self._writes:
            out = None if scenario.out is None else Path(scenario.out)
            self._made_folder = out is None or not out.exists()
            self.folder = run_folder.claim_folder(out, scenario.overwrite)
        if self.folder is not None:  # From here on, the run can be resumed.
            run_folder.write_settings(self.folder, self.inputs.stored)

    def keep(self, checkpoint: Checkpoint) -> bool:
        """Write a checkpoint. If that fails, the run goes on, and the earlier ones stay."""
        assert self.folder is not None
        try:
            write_checkpoint(self.folder, checkpoint)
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
        cure = f" Finish it with --resume {self.folder}" if self.folder else ""
        return RunError(f"a signal stopped the run after {after}, {checkpoint}.{cure}")

    def file(self, record: Record) -> None:
        if self.folder is None:
            return
        run_folder.write_record(self.folder, record)
        if not self.brief.scenario.no_report:
            from dm_mpi.report.page import write_report

            write_report(self.folder, record)

    def discard_empty_folder(self) -> None:
        """After a refusal, let the mended command use the same --out."""
        folder, resumed = self.folder, self.brief.scenario.resume is not None
        if folder is None or resumed or any((folder / n).exists() for n in (CHECKPOINTS, SUMMARY)):
            return
        with suppress(OSError):
            (folder / SETTINGS).unlink()
            if self._made_folder:
                folder.rmdir()
