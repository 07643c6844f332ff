"""The simulated world of one trial: its models over time, and who observes which."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dm_mpi.agents import draws
from dm_mpi.arrays import Floats, Ints, Keys
from dm_mpi.errors import InputError
from dm_mpi.options.simulated import MOBILE_SCALE
from dm_mpi.scenario import Scenario
from dm_mpi.world import models, ordering
from dm_mpi.world.graph import Graph

_DIRECTION = 39


class TrueModels:
    """What any rank needs to compute its part of the world."""

    def __init__(self, scenario: Scenario, trial: int, graph: Graph) -> None:
        self.scenario, self._trial = scenario, trial
        self.count, self._dim = scenario.models or 0, scenario.dim or 0
        self._key = self.keys(np.array([draws.WORLD], np.int32))
        self._scale = MOBILE_SCALE if scenario.mobile else 1.0
        self._set = 0 if scenario.true_models else self._separated_set()
        self._assigned: list[Ints] = []
        """By agent, before and after --change-at, where its own draw does not settle it."""
        if scenario.observers or scenario.assign == "regions":
            changes = range(1 + (scenario.change_at is not None))
            self._assigned = [self._assign(graph, bool(changed)) for changed in changes]

    def keys(self, agents: Ints) -> Keys:
        return draws.keys(self.scenario.seed, self._trial, agents)

    def after(self, iterations: Iterable[int], coordinates: range) -> Iterator[Floats]:
        """Some coordinates of the models after each of `iterations`, which ascend."""
        if self.scenario.true_models:
            z = np.array(self.scenario.true_models)[:, coordinates.start : coordinates.stop].copy()
        else:
            z = models.model_set(self._key, self._set, self.count, self._dim, coordinates)
            z *= self._scale
        now = 0
        for iteration in iterations:
            for i in range(now + 1, iteration + 1) if self.scenario.drift else ():
                self.move(z, coordinates, i)
            now = iteration
            yield z.copy()

    def move(self, z: Floats, coordinates: range, iteration: int) -> None:
        models.drift(z, self._key[0], coordinates.start, self.scenario.drift or 0, iteration)

    def observed(self, agents: Ints, iteration: int) -> Ints:
        """The model that each of these agents observes."""
        change_at = self.scenario.change_at
        changed = change_at is not None and iteration >= change_at
        if self._assigned:
            return self._assigned[changed][agents]
        return models.assignment(self.keys(agents), self.count, changed)

    def offsets(self, agents: Ints, coordinates: range) -> Floats | None:
        """Of each agent's own model from its group's."""
        spread = self.scenario.spread
        return spread * models.offsets(self.keys(agents), coordinates) if spread else None

    def noise_variance(self, agents: Ints) -> Floats:
        """σ²_v of each agent."""
        least, width = 0.01, 0.04
        if self.scenario.noise is not None:
            least, most = np.array(self.scenario.noise, float)
            width = most - least
        return least + width * draws.uniforms(self.keys(agents), 0, draws.NOISE)[:, 0]

    def _separated_set(self) -> int:
        separation, scale, number = self.scenario.separation or 0, self._scale, None
        if self.count == 1 or (separation / scale) ** 2 < 4 * self._dim:
            number = models.separated_set(self._key[0], self.count, self._dim, separation / scale)
        if number is None:
            raise InputError(
                f"--separation {separation:g} cannot be met: no draw put {self.count} models that "
                f"far apart in [−{scale:g}, {scale:g}]^{self._dim}. Lower --separation or "
                "--models, or raise --dim."
            )
        return number

    def _assign(self, graph: Graph, changed: bool) -> Ints:
        """Line the agents up, at random or across the network, and give each model a stretch."""
        keys = self.keys(np.arange(graph.size, dtype=np.int32))
        sizes = np.bincount(models.assignment(keys, self.count, changed), minlength=self.count)
        if self.scenario.observers:
            sizes = np.array(self.scenario.observers)
        order: Any
        if self.scenario.assign == "regions":
            order = ordering.across(graph, draws.uniforms(self._key, changed, _DIRECTION)[0, 0])
        else:
            order = np.argsort(draws.uniforms(keys, changed, draws.ASSIGN)[:, 0], kind="stable")
        assigned = np.empty(graph.size, np.int32)
        assigned[order] = np.repeat(np.arange(self.count), sizes)
        return assigned
