"""What an attack sees and changes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dm_mpi.agents import draws
from dm_mpi.agents.fields import Fields
from dm_mpi.arrays import Floats, Ints

if TYPE_CHECKING:
    from dm_mpi.attacks.wording import Wording
    from dm_mpi.world.channel.base import Channel

_ATTACK = 29  # the purpose of its draws, and 30 in the second exchange


class LiarMessages:
    """What the liars would send if they were honest: a row for each link from a liar.

    `messages[name]` is a field that the rule sends, and may be changed. A rank has the rows whose
    receivers it owns.
    """

    iteration: int
    models: Floats
    """The true ones, the most observed by honest agents first. Recorded data have none."""

    def __init__(self, channel: Channel, exchange: int, slots: Ints, wording: Wording) -> None:
        block = channel.block
        receivers = np.searchsorted(block.links.stop, slots, side="right")
        self.exchange = exchange
        """0, or 1 for the rule's `resends`."""
        self.fields = list(channel.carried[exchange])
        self.sender: Ints = block.agents[block.links.row[slots]]
        self.receiver: Ints = block.agents[receivers]
        self.liars: Ints = channel.liars
        self.agents: int = block.settings.agents
        self.lost = np.zeros(len(slots), bool)
        """Set it for the rows that are not to be sent."""
        self._wording, self._draws = wording, 0
        self._keys = block.keys[receivers] + 2 * draws.keys(0, 0, self.sender)
        self._sent = Fields(len(slots), block.inboxes[exchange].messages.shapes, block.dim)
        self._kept = Fields(len(slots), wording.remembered, block.dim)

    def __len__(self) -> int:
        return len(self.sender)

    def __getitem__(self, name: str) -> Floats:
        if name in self._kept.by_name:
            return self._kept[name]
        if name not in self.fields:
            raise KeyError(f"{name!r} is not in this exchange, which has {', '.join(self.fields)}")
        return self._sent[name]

    def __setitem__(self, name: str, value: ArrayLike) -> None:
        self[name][...] = value

    def random(self, count: int = 1) -> Floats:
        """For each row, draws from [0, 1): the same for a seed, on any number of ranks."""
        start, self._draws = self._draws, self._draws + count
        return draws.uniforms(self._keys, self.iteration, _ATTACK + self.exchange, start, count)

    def claim(self, point: ArrayLike) -> None:
        """Say in the rule's own terms that the liar's estimate is `point`, or each row's own."""
        points = np.empty((len(self), self.models.shape[1]))
        points[:] = point
        self._wording.claim(self, points)

    def vote(self, liar: int, iteration: float, psi: ArrayLike) -> Floats:
        """For --rule signed: a row of `messages["votes"]`, signed with a liar's key."""
        return self._wording.vote(self, int(liar), iteration, np.asarray(psi, np.float64))
