"""What each agent has to announce, from its own state alone."""

import json
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.expiry import EXPIRED
from dm_mpi.arrays import Floats
from dm_mpi.engine.simulation import Simulation
from dm_mpi.formats.folder import plain
from dm_mpi.formats.record_times import written

FORMAT = 1
STEADY_TICKS = 5
"""An estimate near the resolution crosses it to and fro, so a change must last this long."""

AGREES, DISSENTS, SILENT = range(3)


class Announcement(NamedTuple):
    agent: int
    """Its place among the rank's own."""
    standing: int
    earlier: int
    """The standing that it announced before."""
    decision: list[float] | None
    decision_is_new: bool
    distance: float
    resolution: float

    def payload(self, name: str, iteration: int, time: float) -> str:
        content = {
            "format": FORMAT,
            "agent": name,
            "decision": self.decision,
            "dissents": self.standing == DISSENTS,
            "silent": self.standing == SILENT,
            "distance": self.distance,
            "resolution": self.resolution or None,
            "iteration": iteration,
            "time": written(time, "utc"),
        }
        return json.dumps(plain(content))


class Announcer:
    """Each agent speaks at the first tick, and from then on only of a change."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, size = simulation, simulation.block.size
        self._standing = np.full(size, AGREES)
        self._decided = np.zeros(size, bool)
        self._decision = np.zeros((size, simulation.block.dim))
        self._lasted = np.zeros((2, size), int)
        self._is_first = True

    def announcements(self, at_once: bool = False) -> list[Announcement]:
        """After an iteration."""
        state, settings = self._simulation.block.state, self._simulation.config.settings
        _, _, distance, resolution, warm = self._simulation.sensors.seen[-1].T
        standing = np.where(np.isnan(distance), self._standing, (distance > resolution) * warm)
        if self._simulation.config.scenario.expire:
            standing[self._standing == SILENT] %= SILENT
            standing[state[EXPIRED] == 1] = SILENT

        w, step = state["w"], state["w"] - self._decision
        # All agree on the zero that they start from, which is no decision.
        decided = (state["agreement"] == 1) & (resolution > 0) & w.any(axis=1)
        decided &= self._decided | (warm == 1) | (state["samples"] == 0)
        if settings.prediction_distance:
            step = np.einsum("kij,kj->ki", state["metric"], step)
        moved = decided & (4 * (step * step).sum(axis=1) > resolution * resolution)

        differs = np.array([standing != self._standing, moved | (decided != self._decided)])
        self._lasted = (self._lasted + 1) * differs
        if not (self._is_first or differs.any()):
            return []
        due = self._lasted >= (1 if at_once or self._is_first else STEADY_TICKS)
        due[0] |= (standing == SILENT) != (self._standing == SILENT)
        speakers, self._is_first = np.flatnonzero(due.any(axis=0) | self._is_first), False
        earlier = self._standing.copy()
        self._adopt(due, standing, decided, w)
        return [
            Announcement(
                k,
                int(self._standing[k]),
                int(earlier[k]),
                w[k].tolist() if self._decided[k] else None,
                bool(due[1, k]),
                float(distance[k]),
                float(resolution[k]),
            )
            for k in speakers.tolist()
        ]

    def _adopt(
        self, due: NDArray[np.bool_], standing: Floats, decided: NDArray[np.bool_], w: Floats
    ) -> None:
        self._standing[due[0]] = standing[due[0]]
        self._decided[due[1]], self._decision[due[1]] = decided[due[1]], w[due[1]]
        self._lasted[due] = 0
