"""A sweep from its request to its folder, and from a stopped one's folder to its end."""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.checkpoint import fixed_settings
from dm_mpi.engine.context import Progress
from dm_mpi.engine.driver import Stop
from dm_mpi.errors import InputError, RunError
from dm_mpi.experiments.combinations import Combination, combinations, title
from dm_mpi.experiments.result import SweepResult
from dm_mpi.experiments.sweep import Sweep
from dm_mpi.experiments.tally import Tally
from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.checkpoint import Checkpoint, prefixed, read_checkpoint, write_checkpoint
from dm_mpi.formats.folder import claim_folder
from dm_mpi.formats.lock import locked
from dm_mpi.formats.record import SWEEP
from dm_mpi.formats.text import read_utf8
from dm_mpi.options.option import assignment, flag
from dm_mpi.scenario import DEFAULTS, OPTIONS, Scenario

FORMAT = 1
_SECONDS_BETWEEN_CHECKPOINTS = 10.0
_OF_THE_JOB = ("out", "overwrite", "resume", "checkpoint_every", "no_report", "quiet", "json")


def run_sweep(
    settings: Mapping[str, Any],
    varied: Mapping[str, Any],
    comm: Communicator,
    stop: Stop,
    progress: Progress,
    must_write: bool = False,
    from_file: Set[str] = frozenset(),
) -> SweepResult | None:
    """Collective, with the same arguments on every rank. Only the root gets the result."""
    job = Scenario(**{name: settings[name] for name in _OF_THE_JOB if name in settings})
    job = comm.broadcast(job)
    fixed = {name: value for name, value in settings.items() if name not in _OF_THE_JOB}
    with ExitStack() as held:
        folder = _Folder(job, held)
        if job.resume is not None:
            comm.on_root(folder.reopen)
        if job.resume is not None and not varied:
            grid = comm.broadcast(comm.on_root(lambda: folder.combinations(fixed)))
        else:
            grid = comm.patiently(lambda: combinations(fixed, varied, from_file)) or []
        if len(set(comm.allgather(repr([c.labels for c in grid])))) > 1:
            raise InputError("The ranks vary different values. Give all the same.").on_every_rank()
        sweep = Sweep(comm, stop, progress)
        tallies = [sweep.add(combination) for combination in grid]
        comm.on_root(lambda: folder.open(grid, tallies, must_write))
        try:
            finished = sweep.run(folder.keep_if_due, job.checkpoint_every or 0)
        except KeyboardInterrupt:
            folder.keep()
            raise
        if not finished:
            raise comm.broadcast(comm.on_root(folder.interrupted)).on_every_rank()
        return comm.on_root(lambda: folder.finish(grid))


class _Folder:
    """On the root. It stays locked until `held` closes."""

    def __init__(self, job: Scenario, held: ExitStack) -> None:
        self._job, self._held = job, held
        self._path: Path | None = None
        self._earlier: list[dict[str, Any]] = []
        self._tallies: list[Tally] = []
        self._notes: list[str] = []
        self._due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS

    def reopen(self) -> None:
        self._path = path = Path(self._job.resume or "")
        if not os.path.isfile(path / SWEEP):  # noqa: PTH113 (it never raises)
            raise InputError(
                f"--resume {path}: there is no {SWEEP} in it. Give the folder of a sweep that had "
                "started."
            )
        if self._job.out is not None and Path(self._job.out).resolve() != path.resolve():
            raise InputError("--resume finishes a sweep in its own folder. Leave out --out.")
        self._held.enter_context(locked(path))
        self._earlier = _read_plan(path / SWEEP)

    def combinations(self, given: Mapping[str, Any]) -> list[Combination]:
        for name, value in given.items():
            is_usual = (
                isinstance(value, str | int | float | tuple | None) and value == DEFAULTS[name]
            )
            if not (is_usual or name == "timeout"):
                raise InputError(
                    f"--resume takes {flag(name)} from {self._path}. Leave it out, or repeat the "
                    "whole command."
                )
        free = {"timeout": given["timeout"]} if "timeout" in given else {}
        return [Combination(e["varied"], Scenario(**e["settings"] | free)) for e in self._earlier]

    def open(self, grid: Sequence[Combination], tallies: list[Tally], must_write: bool) -> None:
        self._tallies, self._notes = tallies, list(_notes(grid))
        plan = [
            {"varied": c.labels, "settings": tally.problem.stored, "digests": tally.problem.digests}
            for c, tally in zip(grid, tallies, strict=True)
        ]
        if self._path is not None:
            _check_unchanged(self._earlier, plan, self._path)
            self._restore(self._path)
        elif must_write or self._job.out is not None:
            out = None if self._job.out is None else Path(self._job.out)
            self._path = claim_folder(out, self._job.overwrite, self._held, for_sweep=True)
            with replacing(self._path / SWEEP) as temporary:
                temporary.write_text(json.dumps({"format": FORMAT, "combinations": plan}, indent=1))
        elif self._job.checkpoint_every:
            raise InputError("checkpoint_every needs a folder for the checkpoints. Give `out`.")

    def _restore(self, path: Path) -> None:
        checkpoint, notes = read_checkpoint(path)
        if checkpoint is None:
            self._notes += [*notes, "Found no checkpoint to resume from, and ran from the start."]
            return
        by_place: dict[int, dict[str, Any]] = {}
        for key, values in checkpoint.arrays.items():
            number, _, name = key.partition(".")
            by_place.setdefault(int(number), {})[name] = values
        for place, arrays in by_place.items():
            self._tallies[place].restore(arrays)
        self._notes += [*notes, f"Resumed after {checkpoint.done:,} trials."]

    def keep_if_due(self) -> None:
        if self._job.checkpoint_every or time.monotonic() >= self._due:
            started = time.monotonic()
            self.keep()
            now = time.monotonic()
            self._due = now + max(_SECONDS_BETWEEN_CHECKPOINTS, 30 * (now - started))

    def keep(self) -> bool:
        """If that fails, the sweep goes on, and the earlier checkpoints stay."""
        if self._path is None or any(tally.adding for tally in self._tallies):
            return False
        places = {tally: place for place, tally in enumerate(self._tallies)}
        arrays: dict[str, Any] = {}
        for tally, place in places.items():
            arrays |= prefixed(str(place), tally.stored())
        try:
            write_checkpoint(self._path, Checkpoint(sum(t.done for t in places), {}, arrays))
        except (InputError, RunError) as error:
            if not any(note.startswith("A checkpoint was not") for note in self._notes):
                self._notes.append(f"A checkpoint was not written. {error}")
                print(f"dm-mpi: {self._notes[-1]}", file=sys.stderr, flush=True)
            return False
        return True

    def interrupted(self) -> RunError:
        tallies = set(self._tallies)
        done, total = sum(t.done for t in tallies), sum(t.count for t in tallies)
        kept = "with a checkpoint" if self.keep() else "without a last checkpoint"
        return RunError(
            f"a signal stopped the sweep after {done:,} of {total:,} trials, {kept}. Finish it "
            f"with dm-mpi sweep --resume {self._path}"
        )

    def finish(self, grid: Sequence[Combination]) -> SweepResult:
        self.keep()
        result = SweepResult([c.labels for c in grid], self._tallies, self._notes, self._path)
        if self._path is not None:
            result._write(self._path, draws=not self._job.no_report)
        return result


def _notes(grid: Sequence[Combination]) -> Iterator[str]:
    """On what each name was taken to be for."""
    for name, owner in {name: owner for c in grid for name, owner in c.ignored.items()}.items():
        without = {each.labels[owner] for each in grid if name in each.ignored}
        having = dict.fromkeys(c.labels[owner] for c in grid if c.labels[owner] not in without)
        yield f"{name} applies only to {' and '.join(map(str, having))}."
    tuned = {assignment(text)[0] for each in grid for text in each.scenario.set}
    for name in sorted(tuned & OPTIONS.keys() & grid[0].labels.keys()):
        yield (
            f"Took {name} for the rule's parameter. To vary the flag instead, give "
            f"--vary={flag(name)}=A,B."
        )


def _read_plan(path: Path) -> list[dict[str, Any]]:
    try:
        stored = json.loads(read_utf8(path, None))
        if stored["format"] != FORMAT:
            raise InputError(
                f"{path} has format {stored['format']!r}, and this dm_mpi reads format {FORMAT}. "
                "Upgrade dm_mpi to resume this sweep."
            )
        plan = [
            {part: dict(entry[part]) for part in ("varied", "settings", "digests")}
            for entry in stored["combinations"]
        ]
        if plan and all({"rule"} <= e["settings"].keys() <= OPTIONS.keys() for e in plan):
            return plan
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{path} is damaged. Put it back as it was, or start a new sweep.")


def _check_unchanged(then: list[dict[str, Any]], now: list[dict[str, Any]], path: Path) -> None:
    cure = "Put it back as it was, or start a new sweep."
    if [entry["varied"] for entry in then] != [entry["varied"] for entry in now]:
        raise InputError(f"--resume {path}: that sweep varied other values. Leave out --vary.")
    for old, new in zip(then, now, strict=True):
        before, after = (DEFAULTS | fixed_settings(e["settings"]) for e in (old, new))
        for name in OPTIONS:
            if before[name] != after[name]:
                raise InputError(
                    f"--resume {path}: with {title(old['varied'])}, that sweep had {name} = "
                    f"{before[name]!r:.60}. {cure}"
                )
        for name, digest in old["digests"].items():
            if new["digests"].get(name) != digest:
                raise InputError(
                    f"--resume {path}: the {name} of {title(old['varied'])} has changed. {cure}"
                )
