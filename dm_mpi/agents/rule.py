"""The interface of a decision rule: what it keeps, what it sends, and how it updates."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple

from numpy.typing import ArrayLike

from dm_mpi.agents.block import Block, Settings, Step
from dm_mpi.agents.cluster import Weigh
from dm_mpi.agents.table import Floats, Shape
from dm_mpi.agents.views import Agent, Heard


class Phases(NamedTuple):
    """A rule's steps, by the method of `Rule` that they make up."""

    prepare: list[Step]
    decide: list[Step]
    update: list[Step]


class Weighing(NamedTuple):
    """Calls into a subclass's own weights, or None where it keeps the uniform ones."""

    cluster: Weigh | None
    decision: Weigh | None


class Rule:
    """What one agent does in one iteration. All agents do it at once:

        adapt ψ → prepare → exchange `sends` → decide → exchange `resends` → update

    Without `resends` there is no second exchange, and `update` hears the first. A subclass's
    declarations add to those of its bases.
    """

    keeps: ClassVar[Mapping[str, Shape]] = {}
    """An agent's own fields beside `psi` and `w`, with their shapes. They start at zero.

    `phi` follows `psi`, unless it is listed here.
    """
    keeps_per_link: ClassVar[Mapping[str, Shape]] = {}
    """Fields that an agent keeps about each neighbour. A new link's start at zero."""
    sends: ClassVar[Sequence[str]] = ()
    resends: ClassVar[Sequence[str]] = ()
    adapts_from: ClassVar[Literal["psi", "w"]] = "psi"
    """The estimate that eq. (4) starts from."""
    sliceable: ClassVar[bool] = False
    """Set it in a class that sums over coordinates only with `Agent.total`."""

    settings: Settings
    _starts_warm: ClassVar[bool] = False

    def prepare(self, me: Agent) -> None:
        """Set what is to be sent, once ψ has adapted."""
        me._do_inherited_steps()

    def decide(self, me: Agent, heard: Heard) -> None:
        """Act on the first exchange."""
        me._do_inherited_steps()

    def update(self, me: Agent, heard: Heard) -> ArrayLike:
        """Return the new w, from the last exchange."""
        me._do_inherited_steps()
        w: Floats = me.w
        return w

    def cluster_weights(self, me: Agent, heard: Heard, trusted: Floats) -> ArrayLike:
        """a_ℓk of eq. (11), from e_ℓk. Only trusted agents' weights count; they are normalised."""
        return trusted

    def decision_weights(self, me: Agent, heard: Heard, alike: Floats) -> ArrayLike:
        """g_ℓk of eq. (20), from h_ℓk, on the same terms."""
        return alike

    def _sized_fields(self) -> tuple[Mapping[str, Shape], Mapping[str, Shape]]:
        """More for `keeps` and `keeps_per_link`, with shapes that depend on the settings."""
        return {}, {}

    def _steps(self, block: Block, weighing: Weighing) -> Phases:
        """The compiled steps behind `prepare`, `decide` and `update`.

        Where a method is not overridden, they run on a whole block at once.
        """
        return Phases([], [], [])
