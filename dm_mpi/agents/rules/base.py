"""The interface of a decision rule: what it keeps, what it sends, and how it updates."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dm_mpi.agents import declarations
from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.declarations import name_in_use
from dm_mpi.agents.fields import VECTOR, Shape
from dm_mpi.agents.filters.base import Adaptation
from dm_mpi.agents.per_agent import METHODS, PerAgent
from dm_mpi.agents.plugin import Phase, Plugin, Steps
from dm_mpi.agents.steps.agreement import Agreement
from dm_mpi.agents.steps.cluster import Weigh
from dm_mpi.agents.steps.post import Copy
from dm_mpi.agents.views import Agent, Heard
from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError

_VIEWS_OWN = {"index", "iteration", "random", "total", "own"}


class Methods(NamedTuple):
    """A rule's compiled steps, by the method of `Rule` that they make up."""

    prepare: Sequence[Step] = ()
    decide: Sequence[Step] = ()
    update: Sequence[Step] = ()


class Weights(NamedTuple):
    """Calls into a subclass's own weights, or None where it keeps the uniform ones."""

    cluster: Weigh | None
    decision: Weigh | None


class Rule(Plugin):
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
    stops_every: ClassVar[int | None] = None
    """For a rule that knows when to stop: how often to ask `has_stopped`."""
    seeks_plurality: ClassVar[bool] = True
    """Whether a decision that few agents share is a reason for doubt."""
    chooses_ruler: ClassVar[bool] = False
    """Whether its own steps set each agent's resolution and metric, where those are not fixed."""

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

    # What follows is for the built-in rules and the engine.

    def internal_fields(self) -> Layout:
        """More than the class declares, such as fields whose shapes depend on the settings."""
        return Layout()

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        """Where a method is not overridden, these run on many agents at once."""
        return Methods()

    def filter_adaptation(self) -> Adaptation:
        return Adaptation(self.adapts_from == "w")

    def has_stopped(self, block: Block, iteration: int) -> NDArray[np.bool_]:
        """By own agent."""
        return np.zeros(block.size, bool)

    def settling_time(self) -> int:
        """Iterations for the last sample to reach w, beyond those that the graph's size takes."""
        return 0

    def stray_advice(self) -> str:
        """What to change when the network agrees on a point that few agents observe, or none."""
        simulated = self.settings.simulated
        return "Try --rule plurality." if simulated else "Use --rule plurality --adapt rls."

    def overridden_methods(self) -> list[str]:
        return [name for name in METHODS if getattr(type(self), name) is not getattr(Rule, name)]

    def check_settings(self) -> None:
        title, compiled = type(self).__name__, type(self).compiled_methods
        if compiled is Rule.compiled_methods and "update" not in self.overridden_methods():
            raise InputError(
                f"{title} has no method update(self, me, heard). It must return the new w."
            )
        if self.adapts_from not in ("psi", "w"):
            raise InputError(f'{title}.adapts_from must be "psi" or "w", not {self.adapts_from!r}.')
        if self.settings.until_settled and not self.stops_every:
            raise InputError(f"--until-settled needs --rule plurality or a subclass, not {title}.")

    def declare_fields(self) -> Layout:
        kind, internal = type(self), self.internal_fields()
        keeps, sends = declarations.shapes(kind, "keeps"), declarations.sent(kind)
        per_link = declarations.shapes(kind, "keeps_per_link")
        if keeps.get("phi") == VECTOR:
            del keeps["phi"]
        clashes = keeps.keys() & {*_VIEWS_OWN, *internal.keeps}
        clashes |= per_link.keys() & {*_VIEWS_OWN, *internal.keeps_per_link, *sends[0], *sends[-1]}
        if clashes:
            raise name_in_use(kind.__name__, min(clashes))
        return internal._replace(
            keeps={**internal.keeps, **keeps},
            keeps_per_link={**internal.keeps_per_link, **per_link},
            sends=[(*sends[0], "w"), *sends[1:]],  # w, for p_k
            reports=(*internal.reports, *declarations.users_fields(kind)),
        )

    def steps_on(self, block: Block) -> Steps:
        written, python = self.overridden_methods(), PerAgent(self, block)
        weights = Weights(*(python.weigh(n) if n in written else None for n in METHODS[3:]))
        prepare, decide, update = (
            [python.step(name, steps)] if name in written else steps
            for name, steps in self.compiled_methods(block, weights)._asdict().items()
        )
        if "phi" not in declarations.shapes(type(self), "keeps"):
            prepare = [Copy(block.state["phi"], block.state["psi"]), *prepare]
        decide = [Agreement(block), *decide]
        return {Phase.PREPARE: prepare, Phase.DECIDE: decide, Phase.UPDATE: update}
