"""An agent's latest sample, kept for the steps that come after the exchange."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, doubles, rows
from cython.cimports.dm_mpi.agents.order import nth
from cython.cimports.libc.math import NAN, isnan

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import SCALAR, VECTOR, Shape
from dm_mpi.agents.plugin import FROM_FLAG, Phase, Plugin, Steps

RECENT = 15
_RECENT = cython.declare(cython.Py_ssize_t, RECENT)


class Latest(Plugin):
    """`reading` is d and `regressor` is u. `vetted` is the reading, unless it looks wild.

    Huber's loss bounds what a wild d can do, but not a wild u. So under it a reading is vetted
    before it becomes anyone's regressor.
    """

    against: str | None = FROM_FLAG
    lags: int | None = FROM_FLAG
    loss: str | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.against == "neighbors" or bool(self.lags) or self.settings.surveys

    def _vets(self) -> bool:
        return self.loss == "huber" and (self.against == "neighbors" or bool(self.lags))

    def declare_fields(self) -> Layout:
        keeps: dict[str, Shape] = {"reading": SCALAR, "vetted": SCALAR, "regressor": VECTOR}
        if self._vets():
            keeps |= {"recent_readings": (1 + RECENT,)}  # their number so far, then a ring
        return Layout(keeps=keeps, scratch=RECENT)

    def steps_on(self, block: Block) -> Steps:
        return {Phase.SENSE: [_Keep(block, self._vets())]}


@cython.final
@cython.cclass
class _Keep(CompiledStep):
    block: object
    sample: Rows
    reading: Rows
    vetted: Rows
    regressor: Rows
    recent: Rows
    scratch: cython.p_double
    dim: cython.Py_ssize_t
    vets: cython.bint

    def __init__(self, block: Block, vets: bool) -> None:
        state = block.state
        self.block, self.sample, self.dim = block, rows(block.sample), block.dim
        self.reading, self.vetted = rows(state["reading"]), rows(state["vetted"])
        self.regressor, self.scratch = rows(state["regressor"]), doubles(block.scratch[1])
        self.vets = vets
        if vets:
            self.recent = rows(state["recent_readings"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            sample = at(self.sample, k - first)
            at(self.reading, k)[0] = at(self.vetted, k)[0] = sample[0]
            copy(at(self.regressor, k), sample + 1, self.dim)
            if self.vets and not isnan(sample[0]) and self._looks_wild(k, sample[0]):
                at(self.vetted, k)[0] = NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    def _looks_wild(self, k: cython.int, reading: cython.double) -> cython.bint:
        """Whether it is far outside the middle three fifths of the readings just before it."""
        recent = at(self.recent, k)
        seen = cython.cast(cython.Py_ssize_t, recent[0])
        count = min(seen, _RECENT)
        copy(self.scratch, recent + 1, count)
        recent[0], recent[1 + seen % _RECENT] = seen + 1, reading
        if count < 5:
            return True
        low = nth(self.scratch, count, count // 5)
        high = nth(self.scratch, count, count - 1 - count // 5)
        wild: cython.bint = reading < low - 3 * (high - low) or reading > high + 3 * (high - low)
        return wild
