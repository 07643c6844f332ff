"""The interface of a rule that is written for many agents at once."""

from collections.abc import Iterator
from typing import ClassVar

from numpy.typing import ArrayLike

from dm_mpi.agents import declarations, spelling
from dm_mpi.agents.array_step import ArrayStep
from dm_mpi.agents.array_views import Agents, Messages
from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.per_agent import ARGUMENTS
from dm_mpi.agents.plugin import FinalState
from dm_mpi.agents.rules.base import Rule
from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError

_METHODS = ("adapt", "prepare", "decide", "update")


class ArrayRule(Rule):
    """A `Rule` in NumPy: `me.psi` has a row for each agent, and `heard.psi` for each message.

    The rows may be any of the network's agents, or those of many trials. So a row must depend
    only on the same row of `me`, and on that agent's messages. Its w starts from zero.
    """

    starts_from_zero = True
    works_on_arrays = True
    needs_whole_block = True
    needs_perfect_links: ClassVar[bool] = False
    """Whether it rests on a sum over agents that any fault, or motion, changes for good."""

    def prepare(self, me: Agents) -> None:
        """Set what is to be sent, once ψ has adapted."""

    def decide(self, me: Agents, heard: Messages) -> None:
        """Act on the first exchange."""

    def update(self, me: Agents, heard: Messages) -> ArrayLike:
        """Return the new w of each agent, from the last exchange."""
        raise NotImplementedError

    # What follows is for the engine.

    def overridden_methods(self) -> list[str]:
        kind = type(self)
        return [name for name in _METHODS if getattr(kind, name) is not getattr(ArrayRule, name)]

    def check_settings(self) -> None:
        kind = type(self)
        if kind.compiled_methods is not Rule.compiled_methods:
            raise InputError(
                f"{kind.__name__} cannot be both an ArrayRule and a compiled rule. Subclass one."
            )
        super().check_settings()
        for name in self.overridden_methods():
            if not spelling.takes(kind, name, ARGUMENTS[name]):
                raise InputError(
                    f"{spelling.where(kind, name)}{kind.__name__}.{name} must be a method of "
                    f"(self, {ARGUMENTS[name]})."
                )

    def declare_fields(self) -> Layout:
        layout = super().declare_fields()
        in_heard = {*layout.keeps_per_link, *(name for names in layout.sends for name in names)}
        if clashes := in_heard & set(dir(Messages)):
            raise declarations.name_in_use(type(self).__name__, min(clashes))
        return layout

    def rehearse(self, layout: Layout, mu: Floats, last: int | None) -> list[str]:
        if declarations.is_built_in(type(self)):
            return []
        from dm_mpi.agents.mixing import try_placements

        return try_placements(self, layout, mu, last)

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        settings, failed = self.settings, (final.parts < 0).any()
        faults = failed or settings.delay or settings.altered or not settings.steady_links
        if self.needs_perfect_links and faults:
            yield (
                f"{type(self).__name__} needs a fixed network on which every message arrives at "
                "once and unchanged. Here its errors add up, and its answer is biased. Compare it "
                "with --rule atc."
            )

    def _method_steps(self, block: Block) -> dict[str, list[Step]]:
        return {name: [ArrayStep(self, name, [block])] for name in self.overridden_methods()}
