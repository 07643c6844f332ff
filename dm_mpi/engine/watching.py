"""The decision so far, for whoever watches a live run."""

import math
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from dm_mpi.engine.simulation import Simulation
from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.folder import write_summary

_EVERY_S = 0.5


def summary_so_far(simulation: Simulation) -> dict[str, Any]:
    """From the observer's sums alone: `agreed` here is only that every p_k = 1.

    They do not hold a resolution that the agents choose.
    """
    config, history = simulation.config, simulation.history
    now, agreement, *mean_w = history.recent[-1].tolist()
    return {
        "rule": config.scenario.rule,
        "agents": config.size,
        "ranks": simulation.comm.size,
        "iterations": int(now),
        "agreed": agreement == 1,
        "agreed_at": min(history.agreed_at, int(now)) if agreement == 1 else None,
        "decision": mean_w if agreement == 1 else None,
        "resolution": None if config.settings.auto_resolution else math.sqrt(config.settings.beta),
        "ended": "running",
    }


class Watcher(threading.Thread):
    """Keeps summary.json current. It is a thread, since the run may be waiting on a pipe."""

    def __init__(self, simulation: Simulation, folder: Path) -> None:
        super().__init__(daemon=True)
        self._simulation, self._folder = simulation, folder
        self._ended = threading.Event()

    def run(self) -> None:
        written = 0
        while not self._ended.wait(_EVERY_S):
            recent = self._simulation.history.recent
            if len(recent) and recent[-1, 0] != written:
                summary = summary_so_far(self._simulation)
                with suppress(InputError, RunError):  # the last write reports a lasting fault
                    write_summary(self._folder, summary)
                written = summary["iterations"]

    def __enter__(self) -> None:
        self.start()

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self.join()
