"""Call the methods that a user wrote, for one agent at a time."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dm_mpi.agents import declarations
from dm_mpi.agents.block import Block, Failure, Step
from dm_mpi.agents.views import Agent, Heard
from dm_mpi.errors import RunError

METHODS = ("prepare", "decide", "update", "cluster_weights", "decision_weights")


class _BrokenContractError(Exception):
    """A user's method returned, but left something that the interface forbids."""


class PerAgent:
    """Makes steps of a rule's methods. After a failure, their calls are skipped."""

    def __init__(self, rule: object, block: Block) -> None:
        self._rule, self._block = rule, block
        self._sent = declarations.sent(type(rule))
        self._attributes = dict(vars(rule))

    def step(self, name: str, inherited: Sequence[Step]) -> Step:
        """`inherited` are the compiled steps that `super()` runs."""
        state = self._block.state
        estimates = state.array[:, : state.columns["phi"].stop]

        def finish(k: int, result: Any) -> None:
            if name == "update":
                state["w"][k] = _checked(result, state["w"].shape[1:], "the new w")
            if not np.isfinite(estimates[k]).all():
                raise _BrokenContractError("left NaN or infinity in psi, phi or w")

        def step(i: int, first: int, last: int) -> None:
            for k in range(first, last):
                self._call(name, i, k, inherited, None, finish)

        return step

    def weigh(self, name: str) -> Callable[[int, int], None]:
        def finish(k: int, result: Any) -> None:
            allowed = self._weights(name, k)
            weights = _checked(result, allowed.shape, "a weight for each message") * allowed
            if weights.min() < 0 or not weights.sum() > 0:
                raise _BrokenContractError("returned a negative weight, or none above zero")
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
        me = Agent(block, i, k, inherited, METHODS.index(name))
        arguments = [me] if name == "prepare" else [me, heard]
        try:
            method = getattr(self._rule, name)
            finish(k, method(*arguments) if allowed is None else method(*arguments, allowed))
            heard._store_link_state()
            for attribute, value in vars(self._rule).items():
                if self._attributes.get(attribute, self) is not value:
                    raise _BrokenContractError(
                        f"set self.{attribute}, which all agents on a rank would share. Declare "
                        f"it in `keeps` and set me.{attribute}"
                    )
        except (Exception, SystemExit) as error:
            message = self._describe(name, error)
            block.fail(Failure(i, True, me.index, message))
            if block.group_sum is not None:  # the rest of the group may be waiting in a sum
                raise RunError(message) from error

    def _describe(self, name: str, error: BaseException) -> str:
        import traceback

        method = getattr(self._rule, name)
        code = getattr(method, "__code__", None)
        file, line = (code.co_filename, code.co_firstlineno) if code else ("its file", 0)
        title = f"{type(self._rule).__name__}.{name}"
        if isinstance(error, _BrokenContractError):
            return f"{file}:{line}: {title} {error}."
        theirs = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        line = (theirs[-1].lineno or line) if theirs else line
        source = f"\n    {theirs[-1].line}" if theirs and Path(file).exists() else ""
        return f"{file}:{line}: {title} raised {type(error).__name__}: {error}{source}"


def _checked(result: Any, shape: tuple[int, ...], wanted: str) -> Any:
    try:
        values = np.asarray(result, np.float64)
    except (TypeError, ValueError):
        values = None
    if result is None or values is None or values.shape != shape:
        unusable = result is None or values is None
        found = f"{result!r:.40}" if unusable else f"shape {np.shape(result)}"
        raise _BrokenContractError(f"returned {found}. It must return {wanted}, of shape {shape}")
    if not np.isfinite(values).all():
        raise _BrokenContractError("returned NaN or infinity")
    return values
