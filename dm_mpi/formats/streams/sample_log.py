"""The samples that a live run used: a folder of CSV files, each named after its first iteration.

A file has a comment with the format's version, a header, and then a row for each tick: its time,
and each agent's d and regressors, in the shortest digits that give the same bits.
"""

import csv
import io
import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError
from dm_mpi.formats.text import shown

FOLDER = "sample-log"
FORMAT = 1
MOST_BYTES = 2**24
_MOST_SECONDS = 86_400
_MARK = "# dm-mpi sample log "


class Contents(NamedTuple):
    tick: float
    target: str
    regressors: Sequence[str]


def log_files(folder: Path) -> list[Path]:
    """Oldest first."""
    return sorted(folder.glob("[0-9]" * 10 + ".csv")) if os.path.isdir(folder) else []  # noqa: PTH112


def _headings(names: Sequence[str], regressors: Sequence[str]) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", *(f":{r}" for r in regressors))]


class LogWriter:
    """Each row reaches the system at once, so that a killed job loses none."""

    def __init__(self, folder: Path, names: Sequence[str], contents: Contents) -> None:
        self._folder = folder
        head = io.StringIO()
        head.write(_MARK + json.dumps({"format": FORMAT, **contents._asdict()}) + "\n")
        csv.writer(head).writerow(["time", *_headings(names, contents.regressors)])
        self._head = head.getvalue().removesuffix("\r\n").encode(errors="replace") + b"\n"
        self._file: IO[bytes] | None = None
        self._began = 0.0

    def write(self, iteration: int, time: float, samples: Floats) -> None:
        """After an OSError, the next row starts a new file."""
        when = datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")
        cells = ",".join(map(repr, samples.ravel().tolist())).replace("nan", "")
        row = f"{when.removesuffix('+00:00')}Z,{cells}\n".encode()
        path = None
        try:
            if self._file is None or self._is_done(self._file, len(row), time):
                self.close()
                self._folder.mkdir(exist_ok=True)
                path = self._folder / f"{iteration:010d}.csv"
                self._file, self._began, row = path.open("wb"), time, self._head + row
            self._file.write(row)
            self._file.flush()
        except OSError:
            self.close()
            if path:  # or a full disk would get an empty file at every tick
                path.unlink(missing_ok=True)
            raise

    def _is_done(self, file: IO[bytes], more: int, time: float) -> bool:
        status = os.fstat(file.fileno())
        pruned, old = status.st_nlink == 0, time > self._began + _MOST_SECONDS
        return pruned or old or status.st_size + more > MOST_BYTES

    def sync(self) -> None:
        if self._file:
            with suppress(OSError):
                os.fsync(self._file.fileno())

    def close(self) -> None:
        self.sync()
        if self._file:
            with suppress(OSError):
                self._file.close()
        self._file = None


class _File:
    def __init__(self, path: Path) -> None:
        self.path, self.first = path, int(path.stem)

    def lines(self) -> Iterator[str]:
        """Without a last one that was cut short."""
        try:
            with self.path.open(encoding="utf-8-sig", errors="replace", newline="\n") as file:
                yield from (line for line in file if line.endswith("\n"))
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}.") from None

    def open(self) -> tuple[Contents, list[str], Iterator[str]] | None:
        """With the headings and the rows. None if it ends before its first row."""
        lines = self.lines()
        if (comment := next(lines, None)) is None:
            return None
        try:
            facts = json.loads(comment.removeprefix(_MARK))
            if facts["format"] != FORMAT:
                raise InputError(
                    f"{self.path} has format {facts['format']}, and this dm_mpi reads format "
                    f"{FORMAT}. Upgrade dm_mpi to read it."
                )
            contents = Contents(float(facts["tick"]), facts["target"], tuple(facts["regressors"]))
            headings = next(csv.reader(lines), None)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, csv.Error):
            raise self.damaged("its first lines are not those of a sample log") from None
        return None if headings is None else (contents, headings[1:], lines)

    def damaged(self, how: str) -> InputError:
        return InputError(f"{self.path} has been changed: {how}. Restore the file, or remove it.")


class LogReader:
    """It reads in constant memory. Of two rows for one iteration, the later file's counts."""

    def __init__(self, folder: Path) -> None:
        self._files = [file for file in map(_File, log_files(folder)) if file.open()]
        self.contents: Contents | None = None
        self.first, self.last = 1, 0
        if self._files and (opened := self._files[-1].open()):
            self.contents, self.headings, rows = opened
            self.first = self._files[0].first
            self.last = self._files[-1].first + sum(1 for _ in rows) - 1

    def rows(
        self, start: int, names: Sequence[str], regressors: Sequence[str]
    ) -> Iterator[tuple[float, Floats] | None]:
        """The time and the samples of each iteration from `start` on; None where there is a gap."""
        now, wanted = start, _headings(names, regressors)
        ends = [file.first for file in self._files[1:]] + [self.last + 1]
        for file, end in zip(self._files, ends, strict=False):
            if end <= now or not (opened := file.open()):
                continue
            yield from (None for _ in range(now, file.first))
            now, (_, headings, lines) = max(now, file.first), opened
            place_of = {heading: place for place, heading in enumerate(headings)}
            places = np.array([place_of.get(heading, -1) for heading in wanted])
            for line in islice(lines, now - file.first, end - file.first):
                try:
                    time, values = _parsed(line, len(headings))
                except ValueError:
                    raise file.damaged(f"iteration {now:,} reads {shown(line)}") from None
                yield time, values[places].reshape(len(names), -1)
                now += 1
        while True:
            yield None


def _parsed(line: str, width: int) -> tuple[float, Floats]:
    """The values end in a NaN, for agents that the log lacks."""
    when, *cells = line.rstrip("\r\n").split(",")
    if len(cells) != width or not when.endswith("Z"):
        raise ValueError
    values = np.array([float(cell) if cell else math.nan for cell in (*cells, "")])
    return round(datetime.fromisoformat(when).timestamp(), 3), values
