"""The step that lets an attack rewrite what arrives from liars."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents.block import Failure
from dm_mpi.agents.mistakes import explained
from dm_mpi.arrays import Floats
from dm_mpi.attacks.messages import LiarMessages
from dm_mpi.world.channel.base import Channel

if TYPE_CHECKING:
    from dm_mpi.attacks.wording import Wording

_LARGEST = 1e100


class Lying:
    """A message that a lie leaves with NaN, or a number past 10¹⁰⁰, is unreadable, and so lost."""

    def __init__(
        self, channel: Channel, exchange: int, lie: Callable[[LiarMessages], None], wording: Wording
    ) -> None:
        self._block = block = channel.block
        rows, inbox = block.links.row, block.inboxes[exchange].messages
        from_liar = np.isin(block.agents[rows], channel.liars) & (rows >= block.size)
        self._slots = np.flatnonzero(from_liar).astype(np.int32)
        self._rows, self._inbox, self._lie = rows[self._slots], inbox.array, lie
        self._messages = LiarMessages(channel, exchange, self._slots, wording)
        self._truth = _Truth(channel)
        unchecked = (name for name in self._messages.fields if name not in wording.checked)
        self._unchecked = np.array([c for name in unchecked for c in inbox.columns[name]], int)
        self.lost = np.zeros(len(rows), np.uint8)
        """By slot."""

    def __call__(self, i: int, first: int, last: int) -> None:
        messages, kept = self._messages, self._block.link_state
        if not (len(messages) and messages.fields) or self._block.failure:
            return
        self._inbox.take(self._rows, 0, messages._sent.array, "clip")
        for name, values in messages._kept.by_name.items():
            values[:] = kept[name][self._slots]
        messages.iteration, messages.models, messages._draws = i, self._truth.ranked(i), 0
        messages.lost = np.zeros(len(messages), bool)
        try:
            with np.errstate(all="ignore"):
                self._lie(messages)
            self.lost[self._slots] = messages.lost | self._unreadable()
        except (Exception, SystemExit) as error:
            cause = explained(error, "Its lie must be a method of (self, messages).")
            self._block.failure = Failure(i, True, int(messages.sender.min()), cause, "attack")
            return
        self._inbox[self._rows] = messages._sent.array
        for name, values in messages._kept.by_name.items():
            kept[name][self._slots] = values

    def _unreadable(self) -> Floats | bool:
        if not len(self._unchecked):
            return False
        told = self._messages._sent.array[:, self._unchecked]
        wild = ~(np.abs(told) <= _LARGEST)
        if not wild.any():
            return False
        was = self._inbox[self._rows][:, self._unchecked]  # NaN may stand for "no reading"
        changed = (told != was) & ~(np.isnan(told) & np.isnan(was))
        return np.asarray((wild & changed).any(axis=1))


class _Truth:
    """What the liars know of the models."""

    def __init__(self, channel: Channel) -> None:
        self._truth, self._coordinates = channel.truth, channel.block.coordinates
        everyone = np.arange(channel.block.settings.agents, dtype=np.int32)
        self._honest, self._now = np.delete(everyone, channel.liars), -1
        self._models = np.empty((0, channel.block.dim))

    def ranked(self, i: int) -> Floats:
        truth = self._truth
        if truth is None:
            return self._models
        if i != self._now + 1 or i == truth.scenario.change_at:
            (self._models,) = truth.after([i], self._coordinates)
            observers = np.bincount(truth.observed(self._honest, i), minlength=truth.count)
            self._order = np.argsort(-observers, kind="stable")
        elif truth.scenario.drift:
            truth.move(self._models, self._coordinates, i)
        self._now = i
        return self._models[self._order]
