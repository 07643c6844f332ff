"""The interface of a filter."""

from typing import NamedTuple

from dm_mpi.agents.block import Layout
from dm_mpi.agents.fields import SCALAR, Shape
from dm_mpi.agents.plugin import Plugin


class Adaptation(NamedTuple):
    """What a rule asks of the filter."""

    from_w: bool = False
    """Whether eq. (4) starts from w instead of ψ."""
    w_follows: bool = False
    """Whether w should keep up with a ψ that jumps, until the agent is warm."""
    stop_field: str | None = None
    """An agent adapts no more after the iteration in this field, unless that is zero."""


class Filter(Plugin):
    """Its `steps_on` gives a subclass of `Adapt`."""

    adaptation: Adaptation
    divergence_advice = (
        "Its readings or its estimate are too large to compute with. Check its data."
    )
    cold_advice = "Use --adapt rls."
    """For when estimates from recorded data are still on their way at the end."""

    def memory(self) -> dict[str, Shape]:
        """What an agent keeps for this filter, beside ψ."""
        return {}

    def declare_fields(self) -> Layout:
        counters = dict.fromkeys(("samples", "progress", "diverged_at"), SCALAR)
        return Layout(keeps=counters | self.memory(), reports=("samples", "progress"))
