"""--expire: an agent whose sensor has fallen silent counts as one that never had a sample."""

from collections.abc import Iterator

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, rows
from cython.cimports.libc.math import isnan

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import SCALAR
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Plugin, Steps
from dm_mpi.agents.span import Extent, Span
from dm_mpi.arrays import Arrays

EXPIRED = "expired"
_SET_ASIDE = "samples_set_aside"
_UNREAD_FOR = "unread_for"


class Expiry(Plugin):
    """It sets its count of samples aside, keeps its ψ, and goes on relaying for the others."""

    expire: Span | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.expire is not None

    def join_with(self, adaptive_filter: Plugin, rule: Plugin) -> None:
        self._counts_votes = "winner_count" in rule.declare_fields().keeps

    def learn_extent(self, extent: Extent) -> None:
        assert self.expire is not None
        self._span = extent.samples_in("--expire", self.expire, 1)
        self._last = extent.samples or 2**31 - 1  # a run may go on past its recorded data

    def declare_fields(self) -> Layout:
        keeps = dict.fromkeys((EXPIRED, _SET_ASIDE, _UNREAD_FOR), SCALAR)
        return Layout(keeps=keeps, reports=(EXPIRED, _SET_ASIDE))

    def steps_on(self, block: Block) -> Steps:
        return {Phase.SENSE: [_Expire(block, self._span, self._last)]}

    def result_columns(self, final: FinalState) -> Arrays:
        samples = final.whole("samples") + final.whole(_SET_ASIDE)
        return {"samples": samples, "silent": final.whole(EXPIRED).astype(np.int8)}

    def run_notes(self, final: FinalState) -> Iterator[str]:
        if not self._counts_votes and final.whole(_SET_ASIDE).any():
            yield (
                "This rule counts no votes, so a silent sensor's last estimate still steers its "
                "neighbours. Under --rule plurality it does not."
            )

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        if final.whole(_SET_ASIDE).any() and not final.has_data.any():
            yield "Every sensor is silent, so the decision is the last one that they made."


@cython.final
@cython.cclass
class _Expire(CompiledStep):
    block: object
    sample: Rows
    count: Rows
    expired: Rows
    set_aside: Rows
    unread_for: Rows
    span: cython.double
    until: cython.int

    def __init__(self, block: Block, span: int, until: int) -> None:
        state = block.state
        self.block, self.sample, self.count = block, rows(block.sample), rows(state["samples"])
        self.expired, self.set_aside = rows(state[EXPIRED]), rows(state[_SET_ASIDE])
        self.unread_for, self.span, self.until = rows(state[_UNREAD_FOR]), span, until

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if i > self.until:
            return
        for k in range(first, last):
            unread_for, count = at(self.unread_for, k), at(self.count, k)
            unread_for[0] = unread_for[0] + 1 if isnan(at(self.sample, k - first)[0]) else 0
            expired: cython.bint = unread_for[0] > self.span
            total = count[0] + at(self.set_aside, k)[0]
            count[0] = 0 if expired else total
            at(self.expired, k)[0], at(self.set_aside, k)[0] = expired, total - count[0]
