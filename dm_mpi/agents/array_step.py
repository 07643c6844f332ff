"""Call a method of an `ArrayRule`, for all the agents of one block or of several."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dm_mpi.agents import declarations, mistakes
from dm_mpi.agents.array_views import Agents, Crowd, Messages
from dm_mpi.agents.block import NO_AGENT, Block, Failure
from dm_mpi.agents.mistakes import LARGEST, DivergenceError
from dm_mpi.agents.packing import is_bounded
from dm_mpi.agents.per_agent import METHODS, RETURNS
from dm_mpi.errors import RunError

_ESTIMATES = ("psi", "phi", "w")


class ArrayStep:
    """A `Step` for blocks of one size. A block that has failed is left out, and the rest go on."""

    def __init__(self, rule: Any, name: str, blocks: Sequence[Block]) -> None:
        self.rule, self.name, self.blocks = rule, name, blocks
        sent = declarations.sent(type(rule))
        self._exchange = len(sent) - 1 if name == "update" else 0
        self._sent = sent[self._exchange]
        self._attributes = dict(vars(rule))
        self._crowd: Crowd | None = None

    def __call__(self, i: int, first: int, last: int) -> None:
        crowd, blocks = self._crowd, [block for block in self.blocks if not block.failure]
        if not blocks:
            return
        if not crowd or (crowd.blocks, crowd.first, crowd.last) != (blocks, first, last):
            crowd = self._crowd = Crowd(blocks, first, last)
        self._try(i, crowd)

    def _try(self, i: int, crowd: Crowd) -> None:
        try:
            bounded = self._call(i, crowd)
        except (Exception, SystemExit) as error:
            if len(crowd.blocks) == 1:
                self._fail(i, crowd.blocks[0], [], error)
                return
            for block in crowd.blocks:  # nothing was stored, so each can show whether it fails
                self._try(i, Crowd([block], crowd.first, crowd.last))
            return
        if bounded:
            return
        for block in crowd.blocks:
            estimates = np.hstack([block.state[name] for name in _ESTIMATES])
            if len(agents := block.own[~(np.abs(estimates) < LARGEST).all(axis=1)]):
                self._fail(i, block, agents.tolist(), DivergenceError(mistakes.UNBOUNDED))

    @np.errstate(all="ignore")  # what matters of NumPy's warnings shows in the estimates
    def _call(self, i: int, crowd: Crowd) -> bool:
        """Returns whether the estimates are still numbers of a sound size."""
        me = Agents(crowd, i, METHODS.index(self.name), self.rule.may_be_silent)
        method, heard = getattr(self.rule, self.name), None
        if self.name in ("decide", "update"):
            heard = Messages(crowd, self._exchange, self._sent)
        result = method(me) if heard is None else method(me, heard)
        if field := RETURNS.get(self.name):
            shape = len(me), crowd.blocks[0].dim
            values = mistakes.checked(result, shape, f"the new {field}, a row for each agent")
            me._lent[field] = np.ascontiguousarray(values)
        mistakes.check_unchanged(self.rule, self._attributes)
        me._store()
        if heard is not None:
            heard._store()
        touched = [me._lent[name] for name in _ESTIMATES if name in me._lent]
        return all(is_bounded(values, LARGEST) for values in touched)

    def _fail(self, i: int, block: Block, agents: list[int], error: BaseException) -> None:
        message = mistakes.describe(self.rule, self.name, error)
        failure = Failure(i, True, NO_AGENT, message, diverged=mistakes.is_divergence(error))
        for agent in agents:
            block.fail(failure._replace(agent=agent))
        if not agents:  # no agent was updated, so the run cannot go on, even among liars
            block.failure = failure
        if block.group_sum is not None:  # the rest of the group may be waiting in a sum
            raise RunError(message) from error
