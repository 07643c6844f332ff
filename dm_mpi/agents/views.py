"""What a rule sees: one agent's own state, and the messages that it heard."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dm_mpi.agents.block import Block, Inbox, Step
from dm_mpi.agents.fields import Shape
from dm_mpi.agents.mistakes import nearest
from dm_mpi.agents.senses import SENSED, Senses
from dm_mpi.agents.speech import ADDRESSEE, EVERYONE, NOBODY
from dm_mpi.arrays import Floats, Ints


def check_shape(title: str, wanted: tuple[int, ...], value: ArrayLike) -> None:
    if np.shape(value) not in (wanted, ()):
        raise ValueError(f"{title} has shape {wanted}, and was given one of {np.shape(value)}")


def _assign(target: Floats, where: Any, title: str, value: ArrayLike) -> None:
    check_shape(title, target[where].shape, value)
    target[where] = value


class AgentView:
    """What `me` is in both kinds of rule: the fields, and then what `Senses` offers."""

    iteration: int
    _block: Block
    _senses: Senses
    _may_be_silent: bool

    def __getattr__(self, name: str) -> Any:
        if name in self._block.state.by_name:
            return self._get(name)
        if name in SENSED:
            return getattr(self._senses, name)
        raise self._no_field(name)

    def __setattr__(self, name: str, value: ArrayLike) -> None:
        if name in self._block.state.by_name:
            self._set(name, value, f"me.{name}")
        elif name != "silent":
            raise self._no_field(name)
        elif self._may_be_silent:
            self._set(ADDRESSEE, np.where(value, NOBODY, EVERYONE), "me.silent")
        else:
            raise AttributeError("to set me.silent, say `may_be_silent = True` in the class")

    def random(self, shape: int | str | Shape = ()) -> Any:
        """Uniform draws from [0, 1): the same for a seed, on any number of ranks.

        `shape` is that of one agent's draws, as in `keeps`. `normal` takes the same.
        """
        values = self._senses.random(shape)
        return values if values.ndim else float(values)

    def total(self, values: ArrayLike) -> Any:
        """Sum over the last axis, the model's coordinates, wherever in a rank group they are."""
        return self._senses.total(values)

    def _no_field(self, name: str) -> AttributeError:
        known = {*self._block.state.by_name, *SENSED, *dir(self)} - {name}
        return AttributeError(
            f"an agent has no field {name!r}; declare it in `keeps`.{nearest(name, sorted(known))}"
        )

    def _get(self, name: str) -> Any:
        raise NotImplementedError

    def _set(self, name: str, value: ArrayLike, title: str) -> None:
        raise NotImplementedError


class Agent(AgentView):
    """One agent. `psi`, `phi`, `w` and the fields in the rule's `keeps` are its attributes.

    `agreement` is p_k of eq. (17), and `samples` counts the samples that it has adapted to.
    """

    index: int
    """Its place in agent order."""
    _row: int
    _inherited: Sequence[Step]

    def __init__(
        self, block: Block, row: int, inherited: Sequence[Step], senses: Senses, may_be_silent: bool
    ) -> None:
        vars(self).update(
            iteration=senses.iteration,
            index=int(block.agents[row]),
            _block=block,
            _senses=senses,
            _may_be_silent=may_be_silent,
            _row=row,
            _inherited=inherited,
        )

    def _get(self, name: str) -> Any:
        return self._block.state[name][self._row]

    def _set(self, name: str, value: ArrayLike, title: str) -> None:
        _assign(self._block.state[name], self._row, title, value)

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
