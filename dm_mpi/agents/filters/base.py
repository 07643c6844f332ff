"""The interface of a filter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.block import Layout
from dm_mpi.agents.fields import SCALAR, Shape
from dm_mpi.agents.filters.warm_up import WARM
from dm_mpi.agents.plugin import FinalState, Plugin


class Adaptation(NamedTuple):
    """What a rule asks of the filter."""

    from_w: bool = False
    """Whether eq. (4) starts from w instead of ψ."""
    w_follows: bool = False
    """Whether w should keep up with a ψ that jumps, until the agent is warm."""
    stop_field: str | None = None
    """An agent adapts no more after the iteration in this field, unless that is zero."""
    starts_from_zero: bool = False
    """Otherwise w is set to ψ in iteration 1."""


class Filter(Plugin):
    """Its `steps_on` gives a subclass of `Adapt`."""

    adaptation: Adaptation
    divergence_advice = (
        "Its readings or its estimate are too large to compute with. Check its data."
    )
    cold_advice = "Use --adapt rls."
    """For when estimates from recorded data are still on their way at the end."""
    memory_advice = "To use them all, give --adapt rls --forgetting 1."
    has_horizon = True
    """Whether it says how far back an estimate looks. Otherwise the rule does."""
    least_squares = False
    """Whether scaling a sample's d and u by a factor weights it by the square."""

    def is_cold(self, final: FinalState) -> NDArray[np.bool_]:
        """By agent: whether its ψ is still too far from its end to rest a verdict on."""
        return final.fields["progress"] < WARM

    def horizon(self) -> float:
        """About how many of its last samples count."""
        return 1 / self.settings.mean_mu  # for eq. (4), with regressors of unit power

    def set_horizon(self, samples: int) -> None:
        raise NotImplementedError

    def memory(self) -> dict[str, Shape]:
        """What an agent keeps for this filter, beside ψ."""
        return {}

    def declare_fields(self) -> Layout:
        counters = dict.fromkeys(("samples", "progress", "diverged_at"), SCALAR)
        return Layout(keeps=counters | self.memory(), reports=("samples", "progress"))
