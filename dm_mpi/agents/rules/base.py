"""The interface of a decision rule: what it keeps, what it sends, and how it updates."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dm_mpi.agents import declarations, senses, speech, spelling
from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.declarations import name_in_use
from dm_mpi.agents.fields import SCALAR, VECTOR, Shape
from dm_mpi.agents.filters.base import Adaptation
from dm_mpi.agents.parameters import parameters, unknown
from dm_mpi.agents.per_agent import ARGUMENTS, METHODS, PerAgent
from dm_mpi.agents.plugin import Phase, Plugin, Steps
from dm_mpi.agents.steps.agreement import Agreement
from dm_mpi.agents.steps.cluster import Weigh
from dm_mpi.agents.steps.post import Copy
from dm_mpi.agents.views import Agent, Heard
from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError

_VIEWS_OWN = {"index", "iteration", "random", "total", "own"}
_DECLARATIONS = ("keeps", "keeps_per_link", "sends", "resends", "adapts_from", "sliceable")
_OPTIONS = ("starts_from_zero", "may_be_silent")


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

    `me` is an `Agent`, and `heard` a `Heard`.
    Without `resends` there is no second exchange, and `update` hears the first. A subclass's
    declarations add to those of its bases. An annotated class attribute, as `eta: float = 0.1`,
    is a parameter: give it as `MyRule(eta=0.5)`, or with `--set eta=0.5`.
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
    starts_from_zero: ClassVar[bool] = False
    """Otherwise w is set to ψ in iteration 1, before `prepare`."""
    may_be_silent: ClassVar[bool] = False
    """Allows `me.silent = True`: the agent then sends nothing, for one iteration."""
    sliceable: ClassVar[bool] = False
    """Set it in a class that sums over coordinates only with `Agent.total`."""
    works_on_arrays: ClassVar[bool] = False
    """Whether it is an `ArrayRule`."""
    stops_every: ClassVar[int | None] = None
    """For a rule that knows when to stop: how often to ask `has_stopped`."""
    seeks_plurality: ClassVar[bool] = True
    """Whether a decision that few agents share is a reason for doubt."""
    chooses_ruler: ClassVar[bool] = False
    """Whether its own steps set each agent's resolution and metric, where those are not fixed."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not declarations.is_built_in(cls):  # any of its methods may ask for the sample
            cls.needs_whole_block = True

    def __init__(self, *arguments: Any, **values: Any) -> None:
        kind, later = type(self), type(self).__mro__[type(self).__mro__.index(Plugin) + 1 :]
        for name in values.keys() & parameters(kind):
            setattr(self, name, values.pop(name))
        if not any("__init__" in vars(base) for base in later[:-1]):  # no mixin wants the rest
            if values:
                raise InputError(unknown(kind, min(values), []))
            if arguments:
                raise InputError(f"Give {kind.__name__} its parameters by name, as in eta=0.5.")
        super().__init__(*arguments, **values)

    def adapt(self, me: Any) -> ArrayLike:
        """Return the new ψ. Overriding it replaces the filter; this one is eq. (4)."""
        start = me.w if self.adapts_from == "w" else me.psi
        psi: Floats = start - me._senses.mu[..., None] * me._senses.gradient(start)
        return psi

    def prepare(self, me: Any) -> None:
        """Set what is to be sent, once ψ has adapted."""
        me._do_inherited_steps()

    def decide(self, me: Any, heard: Any) -> None:
        """Act on the first exchange."""
        me._do_inherited_steps()

    def update(self, me: Any, heard: Any) -> ArrayLike:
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
        kind = type(self)
        names = [name for name in METHODS if getattr(kind, name) is not getattr(Rule, name)]
        # A rule may be older than this method, and have a helper of the same name.
        if "adapt" in names and (
            not spelling.takes(kind, "adapt", "me") or spelling.is_mentioned(kind, "adapt")
        ):
            names.remove("adapt")
        return names

    def rehearse(self, layout: Layout, mu: Floats, last: int | None) -> list[str]:
        """On the root, before the run. Raises InputError, or returns notes."""
        kind = type(self)
        if kind.adapt is Rule.adapt or "adapt" in self.overridden_methods():
            return []
        return [
            f"{spelling.where(kind, 'adapt')}{kind.__name__}.adapt was taken for a helper, so the "
            "built-in filter ran. To replace the filter, it must be a method of (self, me) that "
            "no other method calls."
        ]

    def check_settings(self) -> None:
        title, compiled = type(self).__name__, type(self).compiled_methods
        spelling.check_spelling(type(self), ARGUMENTS, (*_DECLARATIONS, *_OPTIONS))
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
        if _sends_degree(kind):
            keeps["degree"] = SCALAR
        return internal._replace(
            keeps={**internal.keeps, **keeps},
            keeps_per_link={**internal.keeps_per_link, **per_link},
            sends=[(*sends[0], "w", *chain(*internal.sends)), *sends[1:]],  # w, for p_k
            may_be_silent=internal.may_be_silent or self.may_be_silent,
            reports=(*internal.reports, *declarations.users_fields(kind)),
        )

    def steps_on(self, block: Block) -> Steps:
        own = self._method_steps(block)
        before: list[Step] = []
        if "phi" not in declarations.shapes(type(self), "keeps"):
            before.append(Copy(block.state["phi"], block.state["psi"]))
        sensing = [senses.note_degree(block, "degree")] if _sends_degree(type(self)) else []
        # A wish to be silent lasts through the next exchanges, so `update` may make it too.
        after: dict[Phase, list[Step]] = {Phase.DECIDE: [Agreement(block)], Phase.UPDATE: []}
        if self.may_be_silent:
            addressee = block.state[speech.ADDRESSEE][:, None]
            last = Phase.UPDATE if len(declarations.sent(type(self))) > 1 else Phase.DECIDE
            after[last].append(Copy(addressee, np.full(addressee.shape, float(speech.EVERYONE))))
        return {
            Phase.SENSE: sensing,
            Phase.ADAPT: own.get("adapt", ()),
            Phase.PREPARE: [*before, *own.get("prepare", ())],
            Phase.DECIDE: [*after[Phase.DECIDE], *own.get("decide", ())],
            Phase.UPDATE: [*after[Phase.UPDATE], *own.get("update", ())],
        }

    def _method_steps(self, block: Block) -> Mapping[str, Sequence[Step]]:
        written, python = self.overridden_methods(), PerAgent(self, block)
        weights = Weights(*(python.weigh(n) if n in written else None for n in METHODS[3:5]))
        steps = {
            name: [python.step(name, steps)] if name in written else steps
            for name, steps in self.compiled_methods(block, weights)._asdict().items()
        }
        if "adapt" in written:
            steps["adapt"] = [python.adapt(self.filter_adaptation().stop_field)]
        return steps


def _sends_degree(kind: type) -> bool:
    """A rule may send `me.degree` without keeping it."""
    sent = chain(*declarations.sent(kind))
    return "degree" in sent and "degree" not in declarations.shapes(kind, "keeps")
