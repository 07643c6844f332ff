"""What an `ArrayRule` sees: many agents' own state, and all the messages that they heard.

The arrays are contiguous copies. Those of fields are written back when the method returns.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dm_mpi.agents import reductions, senses
from dm_mpi.agents.block import Block
from dm_mpi.agents.mistakes import nearest
from dm_mpi.agents.packing import BlockRows, MessageRows, Packer, message_rows_of
from dm_mpi.agents.senses import Senses
from dm_mpi.agents.views import AgentView, check_shape
from dm_mpi.arrays import Floats, Ints


class Crowd:
    """Rows `first` to `last` - 1 of some blocks, such as those of many trials, as one."""

    def __init__(self, blocks: Sequence[Block], first: int, last: int) -> None:
        self.blocks, self.first, self.last = blocks, first, last
        rows = np.tile(np.arange(first, last, dtype=np.int32), len(blocks))
        self.own = BlockRows(rows, np.arange(len(blocks) + 1, dtype=np.int32) * (last - first))
        self.index = np.concatenate([block.agents[first:last] for block in blocks])
        self.keys = np.concatenate([block.keys[first:last] for block in blocks])
        self._packers: dict[tuple[object, str], Packer] = {}
        self._steady: MessageRows | None = None

    def packer(self, place: object, name: str, find: Callable[[Block], Floats]) -> Packer:
        if (place, name) not in self._packers:
            self._packers[place, name] = Packer([find(block) for block in self.blocks])
        return self._packers[place, name]

    def field(self, name: str) -> Packer:
        return self.packer("state", name, lambda block: block.state[name])

    def input(self, name: str) -> Floats:
        return self.packer("input", name, lambda block: senses.inputs(block)[name]).take(self.own)

    def heard(self, exchange: int) -> MessageRows:
        if self._steady:
            return self._steady
        heard = [block.inboxes[exchange].heard for block in self.blocks]
        found = message_rows_of(heard, self.first, self.last)
        if all(some is block.links for some, block in zip(heard, self.blocks, strict=True)):
            self._steady = found  # nothing drops a message
        return found


class Agents(AgentView):
    """Many agents. Each attribute of `Agent` is here an array, with a row for each agent."""

    _crowd: Crowd
    _lent: dict[str, Floats]

    def __init__(self, crowd: Crowd, iteration: int, method: int, may_be_silent: bool) -> None:
        block = crowd.blocks[0]
        vars(self).update(
            iteration=iteration,
            _block=block,
            _senses=Senses(block, crowd.input, crowd.keys, iteration, method),
            _may_be_silent=may_be_silent,
            _crowd=crowd,
            _lent={},
        )

    def __len__(self) -> int:
        return len(self._crowd.index)

    @property
    def index(self) -> Ints:
        """Each one's place in agent order."""
        return self._crowd.index.copy()

    def _get(self, name: str) -> Floats:
        if name not in self._lent:
            self._lent[name] = self._crowd.field(name).take(self._crowd.own)
        return self._lent[name]

    def _set(self, name: str, value: ArrayLike, title: str) -> None:
        shape = (len(self), *self._block.state[name].shape[1:])
        self._lent[name] = _filled(shape, title, value)

    def _store(self) -> None:
        for name, values in self._lent.items():
            self._crowd.field(name).put(self._crowd.own, values)


class Messages:
    """The messages of one exchange that reached many agents, their own included.

    Each field that was sent, and each in `keeps_per_link`, is an array with a row per message.
    """

    _crowd: Crowd
    _exchange: int
    _sent: tuple[str, ...]
    _messages: MessageRows
    _read: dict[str, Floats]
    _lent: dict[str, Floats]

    def __init__(self, crowd: Crowd, exchange: int, sent: tuple[str, ...]) -> None:
        vars(self).update(
            _crowd=crowd,
            _exchange=exchange,
            _sent=sent,
            _messages=crowd.heard(exchange),
            _read={},
            _lent={},
        )

    def __len__(self) -> int:
        return len(self._messages.receivers)

    @property
    def index(self) -> Ints:
        """Each sender's place in agent order."""
        senders = self._crowd.packer("row", "agent", lambda block: block.agents.astype(float))
        return senders.take(self._messages.in_inbox).astype(np.int32)

    @property
    def own(self) -> NDArray[np.bool_]:
        """Whether each message is its receiver's own."""
        own: NDArray[np.bool_] = self._messages.in_inbox.rows == self.spread(self._crowd.own.rows)
        return own

    def spread(self, by_agent: ArrayLike) -> Any:
        """From a row for each agent: for each message, its receiver's row."""
        values, count = np.asarray(by_agent), len(self._crowd.index)
        if values.shape[:1] != (count,):
            raise ValueError(
                f"heard.spread needs a row for each of the {count} agents, not shape {values.shape}"
            )
        return values.take(self._messages.receivers, axis=0)

    def sum(self, values: ArrayLike, weights: ArrayLike | None = None) -> Floats:
        """From a row for each message: for each agent, the sum over those that it heard."""
        factors = None if weights is None else self._weights(weights)
        return reductions.add(self._rows("sum", values), factors, self._messages.offsets, False)

    def mean(self, values: ArrayLike, weights: ArrayLike | None = None) -> Floats:
        """`weights` has a number for each message. They are normalised for each agent."""
        factors = None if weights is None else self._weights(weights)
        return reductions.add(self._rows("mean", values), factors, self._messages.offsets, True)

    def min(self, values: ArrayLike) -> Any:
        least = reductions.extreme(self._rows("min", values), self._messages.offsets, -1)
        return least.astype(np.asarray(values).dtype, copy=False)

    def max(self, values: ArrayLike) -> Any:
        most = reductions.extreme(self._rows("max", values), self._messages.offsets, 1)
        return most.astype(np.asarray(values).dtype, copy=False)

    def median(self, values: ArrayLike) -> Floats:
        return reductions.medians(self._rows("median", values), self._messages.offsets)

    def metropolis(self) -> Floats:
        """Each message's weight: 1 / (1 + the larger degree of its two ends).

        An agent's own message has the rest, up to 1. The rule must send "degree".
        """
        return reductions.metropolis(self.degree, self.own, self._messages.offsets)

    def __getattr__(self, name: str) -> Floats:
        if name in self._sent:
            if name not in self._read:
                exchange = self._exchange
                sent = self._crowd.packer(
                    exchange, name, lambda block: block.inboxes[exchange].messages[name]
                )
                self._read[name] = sent.take(self._messages.in_inbox)
            return self._read[name]
        per_link = self._crowd.blocks[0].link_state.by_name
        if name not in per_link:
            raise AttributeError(
                f"{name!r} was not in this exchange; list it in `sends` or `resends`, or declare "
                f"it in `keeps_per_link`.{nearest(name, [*self._sent, *per_link, *dir(Messages)])}"
            )
        if name not in self._lent:
            self._lent[name] = self._on_links(name).take(self._messages.on_links)
        return self._lent[name]

    def __setattr__(self, name: str, value: ArrayLike) -> None:
        per_link = self._crowd.blocks[0].link_state.by_name
        if name not in per_link:
            raise AttributeError(f"only fields in `keeps_per_link` can be set, not heard.{name}")
        self._lent[name] = _filled((len(self), *per_link[name].shape[1:]), f"heard.{name}", value)

    def _on_links(self, name: str) -> Packer:
        return self._crowd.packer("link", name, lambda block: block.link_state[name])

    def _store(self) -> None:
        for name, values in self._lent.items():
            self._on_links(name).put(self._messages.on_links, values)

    def _rows(self, title: str, values: ArrayLike) -> Floats:
        rows = np.asarray(values, np.float64, order="C")
        if rows.shape == ():
            return np.full(len(self), rows)
        if len(rows) != len(self):
            raise ValueError(
                f"heard.{title} needs a row for each of the {len(self)} messages, not shape "
                f"{rows.shape}. heard.spread makes such rows from agents' rows"
            )
        return rows

    def _weights(self, weights: ArrayLike) -> Floats:
        factors = np.asarray(weights, np.float64, order="C")
        if factors.shape != (len(self),):
            raise ValueError(
                f"weights must be a number for each of the {len(self)} messages, not of shape "
                f"{factors.shape}"
            )
        return factors


def _filled(shape: tuple[int, ...], title: str, value: ArrayLike) -> Floats:
    check_shape(title, shape, value)
    values = np.empty(shape)
    values[...] = value
    return values
