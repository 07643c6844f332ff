"""--lags: an agent's own last readings as regressors, which makes its model an autoregression."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, rows
from cython.cimports.libc.math import NAN, isnan

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.plugin import FROM_FLAG, Phase, Plugin, Steps


class Lags(Plugin):
    """There is no sample in an iteration for which one of those readings is missing."""

    against: str | None = FROM_FLAG
    lags: int | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return bool(self.lags)

    def declare_fields(self) -> Layout:
        return Layout(keeps={"earlier_readings": (self.lags or 0,)})  # the latest first

    def steps_on(self, block: Block) -> Steps:
        return {Phase.SENSE: [_Shift(block, self.lags or 0, int(self.against == "neighbors"))]}


@cython.final
@cython.cclass
class _Shift(CompiledStep):
    block: object
    sample: Rows
    vetted: Rows
    regressor: Rows
    earlier: Rows
    lags: cython.Py_ssize_t
    column: cython.Py_ssize_t

    def __init__(self, block: Block, lags: int, column: int) -> None:
        state = block.state
        self.block, self.sample, self.lags, self.column = block, rows(block.sample), lags, column
        self.vetted, self.regressor = rows(state["vetted"]), rows(state["regressor"])
        self.earlier = rows(state["earlier_readings"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            sample, earlier = at(self.sample, k - first), at(self.earlier, k)
            for lag in range(self.lags - 1, -1, -1):
                value: cython.double = earlier[lag] if lag + 1 < i else NAN
                sample[1 + self.column + lag] = at(self.regressor, k)[self.column + lag] = value
                if isnan(value):
                    sample[0] = NAN
                earlier[lag] = earlier[lag - 1] if lag else at(self.vetted, k)[0]
