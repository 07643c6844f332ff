"""What every rank is told of a run, and what each is told of its own agents."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents import declarations, draws, motion
from dm_mpi.agents.block import Ints, Layout, Settings
from dm_mpi.agents.rule import Rule
from dm_mpi.agents.table import SCALAR, Floats
from dm_mpi.comm.index_map import Subgraph
from dm_mpi.scenario import MOBILE_SCALE, Scenario
from dm_mpi.world import models, sensing

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from dm_mpi.world.samples import Readings


class Brief(NamedTuple):
    scenario: Scenario
    """With its defaults filled in, and without what only the root reads."""
    settings: Settings
    size: int
    source: str
    """Of the samples: simulated, table (read by the root), or files (one for each agent)."""

    @property
    def models(self) -> int:
        return self.scenario.models or 0

    def layout(self, rule: Rule) -> Layout:
        if not self.scenario.mobile:
            return declarations.layout(rule, {}, ())
        # The radio's part: each agent's reach in the first exchange, its new place in the second.
        sends = (("reach", *motion.SENDS), ("position",))
        return declarations.layout(rule, {"reach": SCALAR} | motion.KEEPS, sends)

    def world_key(self, trial: int) -> NDArray[np.uint64]:
        return draws.keys(self.scenario.seed, trial, [draws.WORLD])

    def true_models(
        self, trial: int, model_set: int, coordinates: range, iterations: Iterable[int]
    ) -> Iterator[Floats]:
        """The models after each of `iterations`, which ascend."""
        key, scenario, now = self.world_key(trial), self.scenario, 0
        z = models.model_set(key, model_set, self.models, self.settings.dim, coordinates)
        z *= MOBILE_SCALE if scenario.mobile else 1
        for iteration in iterations:
            for i in range(now + 1, iteration + 1) if scenario.drift else ():
                sensing.drift(z, key[0], coordinates.start, scenario.drift or 0, i)
            now = iteration
            yield z.copy()

    def has_changed(self, iteration: int) -> bool:
        return self.scenario.change_at is not None and iteration >= self.scenario.change_at


class Wiring(NamedTuple):
    """A rank's part of the graph, and when the agents in it fall silent."""

    part: Subgraph
    fails_at: Ints
    """By row, ghosts included."""
    judged_until: Ints
    """By own agent, for the observer."""
    faulty: bool
    """Whether any agent of the whole network fails."""


class Share(NamedTuple):
    """What a rank is handed for one trial. Arrays are by own agent."""

    wiring: Wiring
    trial: int
    model_set: int
    mu: Floats
    shown: Ints
    shown_in_all: int
    positions: Floats | None
    names: list[str]
    """Where each agent has a file."""
    readings: Readings | None
    length: int
    """Of the recorded data, where the root has read it."""
