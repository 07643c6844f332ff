"""The decision so far, for whoever watches a live run."""

import math
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from dm_mpi.engine.course import Course
from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.folder import write_summary

_EVERY_S = 0.5


def summary_so_far(course: Course) -> dict[str, Any]:
    """From the observer's sums alone: `agreed` here is only that every p_k = 1."""
    brief, log = course.brief, course.log
    now, agreement, *mean_w = log.recent[-1].tolist()
    return {
        "rule": brief.scenario.rule,
        "agents": brief.size,
        "ranks": course.comm.size,
        "iterations": int(now),
        "agreed": agreement == 1,
        "agreed_at": min(log.agreed_at, int(now)) if agreement == 1 else None,
        "decision": mean_w if agreement == 1 else None,
        "resolution": math.sqrt(brief.settings.beta),
        "ended": "running",
    }


class Watcher(threading.Thread):
    """Keeps summary.json current. It is a thread, since the run may be waiting on a pipe."""

    def __init__(self, course: Course, folder: Path) -> None:
        super().__init__(daemon=True)
        self._course, self._folder = course, folder
        self._ended = threading.Event()

    def run(self) -> None:
        written = 0
        while not self._ended.wait(_EVERY_S):
            if len(self._course.log.recent) and self._course.log.recent[-1, 0] != written:
                summary = summary_so_far(self._course)
                with suppress(InputError, RunError):  # the last write reports a lasting fault
                    write_summary(self._folder, summary)
                written = summary["iterations"]

    def finish(self) -> None:
        self._ended.set()
        self.join()
