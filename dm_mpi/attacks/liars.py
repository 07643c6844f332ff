"""How an attack joins a run: as a channel effect, and in the verdict."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from dm_mpi.agents import declarations
from dm_mpi.agents.block import Block, Failure, Layout, Step
from dm_mpi.agents.fields import SCALAR
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Steps
from dm_mpi.agents.resolution.agreement import AgreementByRuler
from dm_mpi.agents.rules.base import Rule
from dm_mpi.agents.steps.post import Copy
from dm_mpi.arrays import Arrays
from dm_mpi.attacks.lying import Lying
from dm_mpi.attacks.messages import LiarMessages
from dm_mpi.errors import InputError
from dm_mpi.world.channel.base import Channel, Effect
from dm_mpi.world.channel.marked import DropMarked

_BROKE_AT, _OWN_AGREEMENT = "_broke_at", "_own_agreement"
_LARGEST_ESTIMATE = 1e120


class Liars(Effect):
    """An agent that the liars' messages break goes on as it can, and the verdict says so."""

    stop_on_failure: bool = False
    """End the run instead, with the error of the rule or the filter."""
    liars: int | None = FROM_FLAG
    liar: tuple[str, ...] = FROM_FLAG
    alters_messages = True
    needs_whole_block = True

    def lie(self, messages: LiarMessages) -> None:
        raise NotImplementedError

    def is_in_use(self) -> bool:
        return bool(self.liars or self.liar)

    def join_with(self, adaptive_filter: Any, rule: Rule) -> None:
        from dm_mpi.attacks.wording import wording_for

        if getattr(self.lie, "__qualname__", None) == "Attack.lie":
            raise InputError(f"{type(self).__name__} has no method lie(self, messages). Add one.")
        self._rule_title, self._is_heard = type(rule).__name__, any(declarations.sent(type(rule)))
        self._wording = wording_for(rule, declarations.shapes(type(self), "keeps_per_link"))

    def declare_fields(self) -> Layout:
        keeps = dict.fromkeys((_OWN_AGREEMENT, _BROKE_AT), SCALAR)
        return Layout(keeps, self._wording.remembered, reports=(_BROKE_AT,))

    def on_arrival(self, channel: Channel, exchange: int) -> list[Step]:
        lying = Lying(channel, exchange, self.lie, self._wording)
        return [lying, DropMarked(channel, exchange, lying.lost)]

    def steps_in(self, channel: Channel) -> Steps:
        block, steps = channel.block, super().steps_in(channel)
        self._wording.start(block)
        self._lies = np.isin(block.agents, channel.liars)
        if not self.stop_on_failure:
            block.on_failure = partial(_note_failure, block)
        return steps

    def steps_on(self, block: Block) -> Steps:
        """Between iterations, the observer finds p_k taken over honest neighbours alone."""
        seen, own = (block.state[name][:, None] for name in ("agreement", _OWN_AGREEMENT))
        return {
            Phase.SENSE: [Copy(seen, own)],
            Phase.UPDATE: [
                Copy(own, seen),
                AgreementByRuler(block, self._lies),
                partial(_clear_overflows, block),
            ],
        }

    def result_columns(self, final: FinalState) -> Arrays:
        return {"liar": final.lies.astype(np.int8)}

    def run_notes(self, final: FinalState) -> Iterator[str]:
        if not self._is_heard:
            yield f"{self._rule_title} sends nothing, so the liars had no way to lie."

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        broke_at = final.fields[_BROKE_AT][final.judged]
        if count := np.count_nonzero(broke_at):
            yield (
                f"The rule or the filter failed for {count:,} of the honest agents, first at "
                f"iteration {broke_at[broke_at > 0].min():,.0f}. To see the error, add --set "
                "stop_on_failure=true."
            )
        if final.decision is not None and self.settings.anchor is None:
            backers = final.has_data & ~final.dissents_from(final.decision)
            if (other := final.largest_group(final.has_data & ~backers)) > backers.sum():
                yield (
                    f"Of the honest agents, {backers.sum():,} back it and a group of {other:,} "
                    "does not. Only --rule signed withstands liars, and only fewer than the "
                    "winner's lead."
                )


def _note_failure(block: Block, failure: Failure) -> None:
    row, broke_at = int(np.argmax(block.own == failure.agent)), block.state[_BROKE_AT]
    broke_at[row] = broke_at[row] or failure.iteration


def _clear_overflows(block: Block, i: int, first: int, last: int) -> None:
    """An estimate that is no longer a number starts again from zero."""
    estimates = block.state.array[:, : block.state.columns["phi"].stop]
    if not np.abs(estimates).max(initial=0) < _LARGEST_ESTIMATE:
        for row in np.flatnonzero(~(np.abs(estimates) < _LARGEST_ESTIMATE).all(axis=1)):
            estimates[row] = 0
            block.fail(Failure(i, True, int(block.own[row]), "Its estimate overflowed."))
