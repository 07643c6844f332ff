"""What rules, filters and channel effects have in common: how they join a run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.block import Block, Layout, Settings, Step
from dm_mpi.agents.span import Extent
from dm_mpi.arrays import Arrays, Floats, Ints

FROM_FLAG: Any = object()
"""As a class attribute's value: take it from the Scenario field of the same name."""
_GROUPS_SOUGHT = 12


class Phase(IntEnum):
    """An iteration, in order. Those that end in AGAIN exist only with a second exchange."""

    SENSE = 0
    ADAPT = 1
    PREPARE = 2
    SEND = 3
    RECEIVE = 4
    DECIDE = 5
    SEND_AGAIN = 6
    RECEIVE_AGAIN = 7
    UPDATE = 8
    OBSERVE = 9


SENDING = (Phase.SEND, Phase.SEND_AGAIN)
RECEIVING = (Phase.RECEIVE, Phase.RECEIVE_AGAIN)
Steps = Mapping[Phase, Sequence[Step]]


class FinalState(NamedTuple):
    """The end of a run, as the observer shows it to the plugins. Arrays are by agent."""

    fields: dict[str, Floats]
    """Those that the layout `reports`. NaN for agents whose rank has died."""
    names: Sequence[str]
    iteration: int
    ended: str
    parts: Ints
    """The first agent of its connected part, or -1 if it has failed or lies."""
    judged_until: Ints
    judged: NDArray[np.bool_]
    """Whether the verdict counts it: the largest part of the honest survivors."""
    lies: NDArray[np.bool_]
    has_data: NDArray[np.bool_]
    decision: Floats | None
    distances: Floats
    """Of its ψ from the decision, squared; beyond β it dissents. NaN without a decision."""
    dissents_from: Callable[[Floats], NDArray[np.bool_]]
    """Whose ψ is beyond the resolution from a point."""

    def whole(self, name: str, missing: int = 0) -> NDArray[np.int64]:
        values = np.nan_to_num(self.fields[name], nan=missing)
        return values.clip(-(2**53), 2**53).astype(np.int64)  # a liar may have sent any number

    def largest_group(self, among: NDArray[np.bool_]) -> int:
        """Of agents whose ψ is within the resolution from one of theirs, in the first dozen."""
        rest, sizes = among.copy(), [0]
        while rest.any() and len(sizes) <= _GROUPS_SOUGHT:
            group = rest & ~self.dissents_from(self.fields["psi"][rest.argmax()])
            sizes.append(int(group.sum()))
            rest &= ~group
        return max(sizes)


class Plugin:
    """One instance serves a rank for a whole run, so what changes belongs in the block.

    An annotated class attribute with a number, a truth value or text is a parameter for --set.
    """

    settings: Settings
    needs_whole_block: ClassVar[bool] = False
    """Whether each step must take all of a rank's agents before the next step begins."""

    def is_in_use(self) -> bool:
        return True

    def check_settings(self) -> None:
        """Raise InputError if it cannot run with them."""

    def join_with(self, adaptive_filter: Any, rule: Any) -> None:
        """For a plugin beside those two. Raise InputError if it cannot run with them."""

    def learn_extent(self, extent: Extent) -> None:
        """Once the source is open, and before `steps_on`. It may raise InputError."""

    def declare_fields(self) -> Layout:
        return Layout()

    def completed_layout(self, layout: Layout) -> Layout:
        """For fields that depend on those of all the plugins."""
        return layout

    def steps_on(self, block: Block) -> Steps:
        """Within a phase, plugins act in their order."""
        return {}

    def result_columns(self, final: FinalState) -> Arrays:
        """For agents.csv."""
        return {}

    def summary_entries(self, final: FinalState) -> dict[str, Any]:
        return {}

    def replay_entries(self, frames: Arrays, place_of: Ints) -> Arrays:
        """For replay.npz, from fields by frame and agent shown, and each agent's place there."""
        return {}

    def run_notes(self, final: FinalState) -> Iterator[str]:
        yield from ()

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        """Why the decision cannot be relied on, and what to change."""
        yield from ()
