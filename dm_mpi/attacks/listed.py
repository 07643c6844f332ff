"""The attacks that have names."""

from collections.abc import Iterator

import numpy as np

from dm_mpi.agents.plugin import FROM_FLAG, FinalState
from dm_mpi.arrays import Floats
from dm_mpi.attacks.base import Attack
from dm_mpi.attacks.messages import LiarMessages
from dm_mpi.options.simulated import MOBILE_SCALE


class Stubborn(Attack):
    """Always one far point."""

    far_point: float = 5.0
    """Each of its coordinates; for a swarm, in units of the sources' reach."""
    mobile: bool = FROM_FLAG

    def lie(self, messages: LiarMessages) -> None:
        messages.claim(self._point(messages))

    def _point(self, messages: LiarMessages) -> Floats:
        return np.full(self.settings.dim, self.far_point * (MOBILE_SCALE if self.mobile else 1))


class RunnerUp(Stubborn):
    """The model that the second most honest agents observe."""

    models: int | None = FROM_FLAG

    def _point(self, messages: LiarMessages) -> Floats:
        return self._aim(*messages.models[:2]) if self._can_aim else super()._point(messages)

    def _aim(self, winner: Floats, runner_up: Floats) -> Floats:
        return runner_up

    @property
    def _can_aim(self) -> bool:
        return self.settings.simulated and (self.models or 0) > 1

    def run_notes(self, final: FinalState) -> Iterator[str]:
        yield from super().run_notes(final)
        if not self._can_aim:
            why = (
                "There is only one true model"
                if self.settings.simulated
                else "No true model is known"
            )
            yield (
                f"{why}, so the liars had no runner-up to aim at. They claimed "
                f"{self.far_point:g} for each coordinate, which --set far_point=X changes."
            )


class Bridge(RunnerUp):
    """The point midway between the two most observed models."""

    def _aim(self, winner: Floats, runner_up: Floats) -> Floats:
        return (winner + runner_up) / 2


class Forge(RunnerUp):
    """The runner-up, in others' names too: their votes, their counts, and claims to be root."""

    def lie(self, messages: LiarMessages) -> None:
        self._wording.forge(messages, self._point(messages))

    def run_notes(self, final: FinalState) -> Iterator[str]:
        yield from super().run_notes(final)
        if not self._wording.passes_on:
            yield (
                f"{self._rule_title} has no votes, counts or root that --attack forge knows of, so "
                "the liars lied only about their own estimates."
            )


class Equivocate(Stubborn):
    """Each neighbour hears of another point, close to one of the models."""

    def lie(self, messages: LiarMessages) -> None:
        stories = messages.models if len(messages.models) > 1 else self._point(messages)[None]
        nudge = messages.receiver / messages.agents * self.settings.beta**0.5 / 20
        messages.claim(stories[messages.receiver % len(stories)] + nudge[:, None])


class Flood(Attack):
    """Endless new claims, NaN and huge values."""

    def lie(self, messages: LiarMessages) -> None:
        self._wording.flood(messages)


class Mute(Attack):
    """Nothing of others is passed on."""

    def lie(self, messages: LiarMessages) -> None:
        self._wording.withhold(messages)

    def run_notes(self, final: FinalState) -> Iterator[str]:
        yield from super().run_notes(final)
        if not self._wording.passes_on:
            yield (
                f"{self._rule_title} relays nothing that --attack mute knows of, so the liars "
                "were simply silent."
            )
