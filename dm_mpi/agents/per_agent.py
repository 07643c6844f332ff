"""Call the methods that a user wrote, for one agent at a time."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dm_mpi.agents import declarations, mistakes, senses
from dm_mpi.agents.block import Block, Failure, Step
from dm_mpi.agents.mistakes import BrokenContractError, DivergenceError
from dm_mpi.agents.views import Agent, Heard
from dm_mpi.arrays import Floats
from dm_mpi.errors import RunError

ARGUMENTS = {
    "prepare": "me",
    "decide": "me, heard",
    "update": "me, heard",
    "cluster_weights": "me, heard, trusted",
    "decision_weights": "me, heard, alike",
    "adapt": "me",
}
METHODS = tuple(ARGUMENTS)
"""A method's place here is part of its draws."""
RETURNS = {"adapt": "psi", "update": "w"}


class PerAgent:
    """Makes steps of a rule's methods. After a failure, their calls are skipped."""

    def __init__(self, rule: Any, block: Block) -> None:
        self._rule, self._block = rule, block
        self._sent = declarations.sent(type(rule))
        self._attributes = dict(vars(rule))

    @cached_property
    def _inputs(self) -> dict[str, Floats]:
        return senses.inputs(self._block)

    def step(self, name: str, inherited: Sequence[Step]) -> Step:
        """`inherited` are the compiled steps that `super()` runs."""
        state = self._block.state
        estimates = state.array[:, : state.columns["phi"].stop]

        def finish(k: int, result: Any) -> None:
            if field := RETURNS.get(name):
                state[field][k] = _finite(result, state[field].shape[1:], f"the new {field}")
            if not np.abs(estimates[k]).max() < mistakes.LARGEST:
                raise DivergenceError(mistakes.UNBOUNDED)

        def step(i: int, first: int, last: int) -> None:
            for k in range(first, last):
                self._call(name, i, k, inherited, None, finish)

        return step

    def adapt(self, stop_field: str | None) -> Step:
        """As the filter, it leaves out agents that have stopped."""
        adapt, state = self.step("adapt", ()), self._block.state

        def step(i: int, first: int, last: int) -> None:
            for k in range(first, last):
                if stop_field is None or not 0 < state[stop_field][k] < i:
                    adapt(i, k, k + 1)

        return step

    def weigh(self, name: str) -> Callable[[int, int], None]:
        def finish(k: int, result: Any) -> None:
            allowed = self._weights(name, k)
            weights = _finite(result, allowed.shape, "a weight for each message") * allowed
            if weights.min() < 0 or not weights.sum() > 0:
                raise BrokenContractError("returned a negative weight, or none above zero")
            allowed[:] = weights

        return lambda i, k: self._call(name, i, k, [], self._weights(name, k).copy(), finish)

    def _exchange(self, name: str) -> int:
        return len(self._sent) - 1 if name in ("update", "decision_weights") else 0

    def _weights(self, name: str, k: int) -> Any:
        heard = self._block.inboxes[self._exchange(name)].heard
        return self._block.scratch[2, : heard.stop[k] - heard.start[k]]

    def _call(
        self,
        name: str,
        i: int,
        k: int,
        inherited: Sequence[Step],
        allowed: Any,
        finish: Callable[[int, Any], None],
    ) -> None:
        if self._block.failure:
            return
        block, exchange = self._block, self._exchange(name)
        heard = Heard(block, block.inboxes[exchange], self._sent[exchange], k)
        # The method has copies of the links' fields, and `super()` works on the fields themselves.
        inherited = [heard._store_link_state, *inherited, heard._reload_link_state]
        key, number = block.keys[k, ...], METHODS.index(name)
        sensed = senses.Senses(block, lambda name: self._inputs[name][k], key, i, number)
        me = Agent(block, k, inherited, sensed, self._rule.may_be_silent)
        arguments = [me] if name in ("adapt", "prepare") else [me, heard]
        try:
            method = getattr(self._rule, name)
            finish(k, method(*arguments) if allowed is None else method(*arguments, allowed))
            heard._store_link_state()
            mistakes.check_unchanged(self._rule, self._attributes)
        except (Exception, SystemExit) as error:
            message = mistakes.describe(self._rule, name, error)
            block.fail(Failure(i, True, me.index, message, diverged=mistakes.is_divergence(error)))
            if block.group_sum is not None:  # the rest of the group may be waiting in a sum
                raise RunError(message) from error


def _finite(result: Any, shape: tuple[int, ...], wanted: str) -> Any:
    values = mistakes.checked(result, shape, wanted)
    if not np.isfinite(values).all():
        raise DivergenceError("returned NaN or infinity")
    return values
