"""--wake: in each iteration an agent is awake with one chance. Asleep, it does nothing at all.

Its steps do run, unheard, and its state is then put back. So no rule need know of sleep.
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import stream, uniform
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, ints, rows, words
from cython.cimports.libc.math import NAN

from dm_mpi.agents import speech
from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.plugin import FROM_FLAG, Phase, Steps
from dm_mpi.agents.steps import motion
from dm_mpi.arrays import Floats, Ints
from dm_mpi.world.channel.base import Channel, Effect

_WAKE = cython.declare(cython.int, 21)  # the purpose of its draws


class Wake(Effect):
    wake: float | None = FROM_FLAG
    loses_messages = True

    def is_in_use(self) -> bool:
        return self.wake is not None and self.wake < 1

    def declare_fields(self) -> Layout:
        return Layout(may_be_silent=True)

    def on_departure(self, channel: Channel, exchange: int) -> list[Step]:
        addressee = channel.outgoing[exchange][speech.ADDRESSEE]
        return [_Set(channel.block, self.wake or 0, addressee, speech.NOBODY, False)]

    def steps_on(self, block: Block) -> Steps:
        return {Phase.SENSE: [_Set(block, self.wake or 0, block.sample, NAN, True)]}

    def steps_in(self, channel: Channel) -> Steps:
        block, state, chance = channel.block, channel.block.state, self.wake or 0
        of_effects = {name for effect in channel.effects for name in effect.declare_fields().keeps}
        moves = state.columns.keys() & of_effects & motion.KEEPS.keys()
        own = state.columns.keys() - of_effects - {speech.BITS_SENT}
        kept, kept_links = state.array.copy(), block.link_state.array.copy()

        def keep_and_put_back(names: set[str]) -> tuple[list[Step], list[Step]]:
            pairs = [(kept[:, span], state.array[:, span]) for span in _spans(block, names)]
            return (
                [_Copy(block, chance, spare, field, None) for spare, field in pairs],
                [_Copy(block, chance, field, spare, None) for spare, field in pairs],
            )

        keep, put_back = keep_and_put_back(own)
        keep_place, stay = keep_and_put_back(moves)
        offsets = np.append(block.links.start, len(block.links.row)).astype(np.int32)
        return {
            Phase.SENSE: [*keep, *keep_place],
            # Links are kept only after the radio has broken some, which sleep does not prevent.
            Phase.RECEIVE: [_Copy(block, chance, kept_links, block.link_state.array, offsets)],
            Phase.SEND_AGAIN: stay,  # before the radio learns where the agent is
            Phase.OBSERVE: [
                *put_back,
                _Copy(block, chance, block.link_state.array, kept_links, offsets),
            ],
        }


def _spans(block: Block, names: set[str]) -> list[slice]:
    """The fields' columns in the state, with those that lie side by side joined."""
    spans: list[slice] = []
    for name, columns in block.state.columns.items():
        if name in names:
            joins = spans and spans[len(spans) - 1].stop == columns.start
            spans.append(slice(spans.pop().start if joins else columns.start, columns.stop))
    return spans


@cython.cclass
class _WhileAsleep(CompiledStep):
    alive: object
    keys: cython.p_ulonglong
    chance: cython.double

    @cython.cfunc
    @cython.exceptval(check=False)
    def sleeps(self, i: cython.int, k: cython.int) -> cython.bint:
        draw: cython.double = uniform(stream(self.keys[k], i, _WAKE), 0)
        return draw >= self.chance


@cython.cclass
class _Set(_WhileAsleep):
    """Set the first number in a sleeper's row. With `by_tile`, rows count from the tile's first."""

    target: Rows
    value: cython.double
    by_tile: cython.bint

    def __init__(
        self, block: Block, chance: float, target: Floats, value: float, by_tile: bool
    ) -> None:
        self.alive, self.keys, self.chance = (block, target), words(block.keys), chance
        self.target, self.value, self.by_tile = rows(target), value, by_tile

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            if self.sleeps(i, k):
                at(self.target, k - first if self.by_tile else k)[0] = self.value


@cython.cclass
class _Copy(_WhileAsleep):
    """Copy a sleeper's row, or its rows from offsets[k] to offsets[k + 1] - 1."""

    target: Rows
    source: Rows
    width: cython.Py_ssize_t
    offsets: cython.p_int

    def __init__(
        self, block: Block, chance: float, target: Floats, source: Floats, offsets: Ints | None
    ) -> None:
        bounds = np.arange(block.size + 1, dtype=np.int32) if offsets is None else offsets
        self.alive, self.keys, self.chance = (block, target, bounds), words(block.keys), chance
        self.target, self.source, self.width = rows(target), rows(source), source.shape[1]
        self.offsets = ints(bounds)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last if self.width else first):
            if self.sleeps(i, k):
                for row in range(self.offsets[k], self.offsets[k + 1]):
                    copy(at(self.target, row), at(self.source, row), self.width)
