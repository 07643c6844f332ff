"""What a rule sees: one agent's own state, and the messages that it heard."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block, Inbox, Step
from dm_mpi.arrays import Floats, Ints


def _assign(target: Floats, where: Any, name: str, value: ArrayLike) -> None:
    wanted, given = target[where].shape, np.shape(value)
    if given not in (wanted, ()):
        raise ValueError(f"{name} has shape {wanted}, and was given one of {given}")
    target[where] = value


class Agent:
    """One agent. `psi`, `phi`, `w` and the fields in the rule's `keeps` are its attributes.

    `agreement` is p_k of eq. (17), and `samples` counts the samples that it has adapted to.
    """

    iteration: int
    index: int
    """Its place in agent order."""
    _block: Block
    _row: int
    _inherited: Sequence[Step]
    _draws: range

    def __init__(
        self, block: Block, iteration: int, row: int, inherited: Sequence[Step], phase: int
    ) -> None:
        vars(self).update(
            iteration=iteration,
            index=int(block.agents[row]),
            _block=block,
            _row=row,
            _inherited=inherited,
            _draws=range(phase << 40, (phase + 1) << 40),
        )

    def __getattr__(self, name: str) -> Any:
        return self._field(name)[self._row]

    def __setattr__(self, name: str, value: ArrayLike) -> None:
        _assign(self._field(name), self._row, f"me.{name}", value)

    def random(self) -> float:
        """A uniform draw from [0, 1): the same for a seed, on any number of ranks."""
        key = self._block.keys[self._row : self._row + 1]
        draw = draws.uniforms(key, self.iteration, draws.USER, self._draws[0])
        vars(self)["_draws"] = self._draws[1:]
        return float(draw[0, 0])

    def total(self, values: ArrayLike) -> Any:
        """Sum over the last axis, the model's coordinates, wherever in a rank group they are."""
        sums = np.array(np.sum(values, axis=-1), np.float64, order="C")
        if self._block.group_sum is not None:
            self._block.group_sum(sums.reshape(-1).data)
        return sums[()]

    def _field(self, name: str) -> Floats:
        if name not in self._block.state.by_name:
            raise AttributeError(f"an agent has no field {name!r}; declare it in `keeps`")
        return self._block.state.by_name[name]

    def _do_inherited_steps(self) -> None:
        for step in self._inherited:
            step(self.iteration, self._row, self._row + 1)


class Heard:
    """The messages of one exchange that reached an agent, its own included, in agent order.

    Each field that was sent, and each in `keeps_per_link`, is an array with a row per message.
    """

    _block: Block
    _inbox: Inbox
    _sent: tuple[str, ...]
    _own_row: int
    _rows: Ints
    _slots: Ints
    _lent: dict[str, Floats]

    def __init__(self, block: Block, inbox: Inbox, sent: tuple[str, ...], row: int) -> None:
        entries = slice(inbox.heard.start[row], inbox.heard.stop[row])
        vars(self).update(
            _block=block,
            _inbox=inbox,
            _sent=sent,
            _own_row=row,
            _rows=inbox.heard.row[entries],
            _slots=inbox.heard.slot[entries],
            _lent={},
        )

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def index(self) -> Ints:
        """Each sender's place in agent order."""
        return self._block.agents[self._rows]

    @property
    def own(self) -> int:
        """Which of the messages is the agent's own."""
        return int(np.argmax(self._rows == self._own_row))

    def __getattr__(self, name: str) -> Floats:
        if name in self._sent:
            return self._inbox.messages[name][self._rows]
        if name not in self._block.link_state.by_name:
            raise AttributeError(
                f"{name!r} was not in this exchange; list it in `sends` or `resends`, or declare "
                "it in `keeps_per_link`"
            )
        return self._lent.setdefault(name, self._block.link_state[name][self._slots])

    def __setattr__(self, name: str, value: ArrayLike) -> None:
        if name not in self._block.link_state.by_name:
            raise AttributeError(f"only fields in `keeps_per_link` can be set, not heard.{name}")
        _assign(self.__getattr__(name), ..., f"heard.{name}", value)

    def _store_link_state(self, *_: int) -> None:
        for name, values in self._lent.items():
            self._block.link_state[name][self._slots] = values

    def _reload_link_state(self, *_: int) -> None:
        for name, values in self._lent.items():
            values[:] = self._block.link_state[name][self._slots]
