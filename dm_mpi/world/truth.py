"""The simulated world of one trial: its models over time, and who observes which."""

from collections.abc import Iterable, Iterator

from dm_mpi.agents import draws
from dm_mpi.arrays import Floats, Ints, Keys
from dm_mpi.errors import InputError
from dm_mpi.options.simulated import MOBILE_SCALE
from dm_mpi.scenario import Scenario
from dm_mpi.world import models


class TrueModels:
    """It holds no model, only what any rank needs to compute its part of them."""

    def __init__(self, scenario: Scenario, trial: int) -> None:
        self.count, self._dim = scenario.models or 0, scenario.dim or 0
        self.change_at, self.drift = scenario.change_at, scenario.drift or 0
        self._key = draws.keys(scenario.seed, trial, [draws.WORLD])
        self._scale = scale = MOBILE_SCALE if scenario.mobile else 1.0
        apart, number = (scenario.separation or 0) / scale, None
        if self.count == 1 or apart**2 < 4 * self._dim:
            number = models.separated_set(self._key[0], self.count, self._dim, apart)
        if number is None:
            raise InputError(
                f"--separation {scenario.separation:g} cannot be met: no draw put {self.count} "
                f"models that far apart in [−{scale:g}, {scale:g}]^{self._dim}. Lower --separation "
                "or --models, or raise --dim."
            )
        self._set = number

    def after(self, iterations: Iterable[int], coordinates: range) -> Iterator[Floats]:
        """Some coordinates of the models after each of `iterations`, which ascend."""
        z = self._scale * models.model_set(self._key, self._set, self.count, self._dim, coordinates)
        now = 0
        for iteration in iterations:
            for i in range(now + 1, iteration + 1) if self.drift else ():
                self.move(z, coordinates, i)
            now = iteration
            yield z.copy()

    def move(self, z: Floats, coordinates: range, iteration: int) -> None:
        models.drift(z, self._key[0], coordinates.start, self.drift, iteration)

    def observed(self, keys: Keys, iteration: int) -> Ints:
        """The model that each of these agents observes."""
        changed = self.change_at is not None and iteration >= self.change_at
        return models.assignment(keys, self.count, changed)
