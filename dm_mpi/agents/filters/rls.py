"""Recursive least squares in square-root form. It is exact at any scale, with no P to start."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.filters.adapt import Adapt
from cython.cimports.dm_mpi.agents.filters.divergence import too_large
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, dot, rows
from cython.cimports.libc.math import fabs, hypot, sqrt
from numpy.typing import NDArray

from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import Shape
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Steps


class RLS(Filter):
    forgetting: float = FROM_FLAG
    cold_advice = "Use more iterations."
    memory_advice = "--memory SPAN changes that."
    least_squares = True

    def horizon(self) -> float:
        return 1 / max(1 - self.forgetting, 1e-300)

    def set_horizon(self, samples: int) -> None:
        self.forgetting = 1 - 1 / samples

    def is_cold(self, final: FinalState) -> NDArray[np.bool_]:
        return final.fields["samples"] < 3 * self.settings.dim  # least squares has no start to lose

    def memory(self) -> dict[str, Shape]:
        """The triangular factor [R z], with Rψ = z, and a last row for the new sample."""
        return {"factor": (self.settings.dim + 1, self.settings.dim + 1)}

    def steps_on(self, block: Block) -> Steps:
        return {Phase.ADAPT: [_Step(block, self)]}


@cython.final
@cython.cclass
class _Step(Adapt):
    factor: Rows
    root_forgetting: cython.double

    def __init__(self, block: Block, owner: RLS) -> None:
        super().__init__(block, owner, jumps=True)
        self.factor, self.root_forgetting = rows(block.state["factor"]), sqrt(owner.forgetting)
        self.gain = 0.3  # warm after about 10 M samples

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def update(
        self, k: cython.int, psi: cython.p_double, d: cython.double, u: cython.p_double
    ) -> cython.int:
        factor, dim = at(self.factor, k), self.work.dim
        if too_large(d * d + dot(u, u, dim)):
            return False
        new = factor + dim * (dim + 1)
        copy(new, u, dim)
        new[dim] = d
        for m in range(dim):  # forget a little, and rotate the sample in
            row = factor + m * (dim + 1)
            if self.from_w:  # ψ is w now, and takes the weight of all that the agent has seen
                row[dim] = dot(row + m, psi + m, dim - m)
            for n in range(m, dim + 1):
                row[n] *= self.root_forgetting
            length = hypot(row[m], new[m])
            if length > self._negligible(factor, m):
                cos, sin = row[m] / length, new[m] / length
                for n in range(m, dim + 1):
                    row[n], new[n] = cos * row[n] + sin * new[n], cos * new[n] - sin * row[n]
        for m in range(dim - 1, -1, -1):  # substitute back
            row = factor + m * (dim + 1)
            if row[m] > self._negligible(factor, m):  # else the data say nothing new about ψ_m
                value = (row[dim] - dot(row + m + 1, psi + m + 1, dim - m - 1)) / row[m]
                if too_large(value):
                    return False
                psi[m] = value
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _negligible(self, factor: cython.p_double, m: cython.Py_ssize_t) -> cython.double:
        """The size below which regressor m only repeats the earlier ones."""
        largest = 1e-130
        for n in range(m):
            largest = max(largest, fabs(factor[n * (self.work.dim + 1) + m]))
        return 1e-9 * largest
