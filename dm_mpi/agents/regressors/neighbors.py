"""--against neighbors: the regressor is the median of the neighbours' readings at the same time.

Readings ride in the first exchange, and an agent adapts to them in the next iteration.
Under --delay it holds its own samples back, to pair them with those of the same time.
"""

from collections.abc import Iterator
from typing import Any

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, copy, doubles, links, rows
from cython.cimports.dm_mpi.agents.order import median
from cython.cimports.dm_mpi.agents.regressors.baseline import (
    Baseline,
    as_own,
    is_learnt,
    learn,
    spread_ratio,
)
from cython.cimports.libc.math import NAN, fabs, isnan

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import SCALAR, Shape
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Plugin, Steps
from dm_mpi.agents.span import Extent, Span
from dm_mpi.errors import InputError


class AgainstNeighbors(Plugin):
    """With a baseline, d and u are departures from the agent's `usual` reading, times `stretch`."""

    against: str | None = FROM_FLAG
    baseline: Span | None = FROM_FLAG
    lags: int | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.against == "neighbors"

    def learn_extent(self, extent: Extent) -> None:
        self._length = 0
        if self.baseline is not None:
            self._length = extent.samples_in("--baseline", self.baseline, 3)
            if extent.samples is not None and self._length + 3 > extent.samples:
                raise InputError(
                    f"--baseline {self.baseline} takes {self._length:,} of the {extent.samples:,} "
                    "samples, which leaves too few to check. Try a quarter of them."
                )

    def declare_fields(self) -> Layout:
        keeps: dict[str, Shape] = {"waiting": (1 + self.settings.dim,), "read_at": SCALAR}
        # Its own samples wait for the neighbours' late ones: iteration, vetted, reading and u.
        keeps["held_back"] = (1 + self.settings.delay, 3 + self.settings.dim)
        per_link: dict[str, Shape] = {}
        if self.baseline is not None:
            keeps |= {"usual": SCALAR, "stretch": SCALAR}
            per_link["baseline"] = (cython.sizeof(Baseline) // 8,)
        return Layout(keeps, per_link, sends=[("vetted", "read_at", "dissents")])

    def steps_on(self, block: Block) -> Steps:
        compare = _Compare(block, self._length, self.lags or 0)
        return {Phase.SENSE: [_Recall(block)], Phase.DECIDE: [compare]}

    def summary_entries(self, final: FinalState) -> dict[str, Any]:
        return {"baseline": self._length} if self._length else {}

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        if not final.has_data.any():
            yield (
                "No sensor could be compared with a neighbour: they have no readings for the "
                "same times. Average the readings onto a grid with --every, or link more of them."
            )
        elif final.has_data.sum() == 2:
            yield "Two sensors can differ, but it takes a third to tell which of them is wrong."


@cython.final
@cython.cclass
class _Recall(CompiledStep):
    """Hand the filter the sample that the last exchange completed."""

    block: object
    sample: Rows
    waiting: Rows
    read_at: Rows
    dim: cython.Py_ssize_t

    def __init__(self, block: Block) -> None:
        self.block, self.sample, self.dim = block, rows(block.sample), block.dim
        self.waiting, self.read_at = rows(block.state["waiting"]), rows(block.state["read_at"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            sample = at(self.sample, k - first)
            copy(sample, at(self.waiting, k), 1 + self.dim)
            if i == 1:
                sample[0] = NAN
            at(self.read_at, k)[0] = i


@cython.final
@cython.cclass
class _Compare(CompiledStep):
    block: object
    every: Links
    heard: Links
    theirs: Rows
    their_time: Rows
    their_dissent: Rows
    reading: Rows
    vetted: Rows
    regressor: Rows
    waiting: Rows
    held_back: Rows
    delay: cython.int
    usual: Rows
    stretch: Rows
    baselines: Rows
    everyone: cython.p_double
    sound: cython.p_double
    length: cython.double
    lags: cython.Py_ssize_t
    dim: cython.Py_ssize_t

    def __init__(self, block: Block, length: int, lags: int) -> None:
        state, inbox = block.state, block.inboxes[0]
        self.block, self.dim, self.delay = block, block.dim, block.settings.delay
        self.held_back = rows(state["held_back"])
        self.every, self.heard = links(block.links), links(inbox.heard)
        self.theirs, self.their_time = (
            rows(inbox.messages["vetted"]),
            rows(inbox.messages["read_at"]),
        )
        self.their_dissent = rows(inbox.messages["dissents"])
        self.reading, self.vetted = rows(state["reading"]), rows(state["vetted"])
        self.regressor, self.waiting = rows(state["regressor"]), rows(state["waiting"])
        self.everyone, self.sound = doubles(block.scratch[1]), doubles(block.scratch[2])
        self.length, self.lags = length, lags
        if length:
            self.usual, self.stretch = rows(state["usual"]), rows(state["stretch"])
            self.baselines = rows(block.link_state["baseline"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            u, now = at(self.regressor, k), self._held(k, i)
            now[0], now[1], now[2] = i, at(self.vetted, k)[0], at(self.reading, k)[0]
            copy(now + 3, u, self.dim)
            then = self._held(k, i + 1)
            if then[0] != i - self.delay or i <= self.delay:
                then[1] = then[2] = NAN
            vetted, d = then[1], then[2]
            copy(u, then + 3, self.dim)
            u[0] = self._typical_neighbour(i - self.delay, k, d, not isnan(vetted))
            if self.length:
                if at(self.stretch, k)[0] == 0:
                    self._learn_own(i - self.delay, k, vetted)
                usual, stretch = at(self.usual, k)[0], at(self.stretch, k)[0]
                d = stretch * (d - usual)
                for m in range(1 + self.lags):
                    u[m] = stretch * (u[m] - usual) if stretch > 0 else NAN
            waiting = at(self.waiting, k)
            waiting[0] = d
            for m in range(self.dim):
                waiting[1 + m] = u[m]
                if isnan(u[m]):
                    waiting[0] = NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    def _held(self, k: cython.int, i: cython.int) -> cython.p_double:
        place: cython.p_double = at(self.held_back, k) + i % (1 + self.delay) * (3 + self.dim)
        return place

    @cython.cfunc
    @cython.exceptval(check=False)
    def _typical_neighbour(
        self, i: cython.int, k: cython.int, own: cython.double, vetted: cython.bint
    ) -> cython.double:
        assenting: cython.int = self.every.stop[k] - self.every.start[k] - 1
        count: cython.Py_ssize_t = 0
        sound: cython.Py_ssize_t = 0
        for link in range(self.heard.start[k], self.heard.stop[k]):
            row = self.heard.row[link]
            value = at(self.theirs, row)[0]
            dissents: cython.bint = row != k and at(self.their_dissent, row)[0] != 0
            assenting -= dissents
            if row == k or isnan(value) or at(self.their_time, row)[0] != i:
                continue
            if self.length:
                pair = self._baseline(self.heard.slot[link])
                if not is_learnt(pair, i, self.length):
                    if vetted:
                        learn(pair, i, own, value)
                    continue
                value = as_own(pair, value)
            self.everyone[count] = self.sound[sound] = value
            count += 1
            sound += 1 - dissents
        # Dissenters would drag the median along, so they are left out while two others remain.
        values = self.sound if assenting >= 2 else self.everyone
        count = sound if assenting >= 2 else count
        if count == 2:  # their mean would pass on half of a fault in either
            return values[0] if fabs(values[0] - own) <= fabs(values[1] - own) else values[1]
        middle: cython.double = median(values, count) if count else NAN
        return middle

    @cython.cfunc
    @cython.exceptval(check=False)
    def _learn_own(self, i: cython.int, k: cython.int, own: cython.double) -> cython.void:
        """Once most links have their baselines, `stretch` gives it its neighbours' spread."""
        learnt: cython.Py_ssize_t = 0
        begun: cython.Py_ssize_t = 0
        for slot in range(self.every.start[k], self.every.stop[k]):
            pair = self._baseline(slot)
            if self.every.row[slot] == k:
                if not isnan(own):
                    learn(pair, i, own, own)
                at(self.usual, k)[0] = pair.own_mean
            elif pair.count >= 3:
                begun += 1
                self.everyone[learnt] = spread_ratio(pair)
                learnt += is_learnt(pair, i, self.length)
        if learnt and 2 * learnt >= begun:
            at(self.stretch, k)[0] = median(self.everyone, learnt)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _baseline(self, slot: cython.int) -> cython.pointer[Baseline]:
        return cython.cast(cython.pointer[Baseline], at(self.baselines, slot))
