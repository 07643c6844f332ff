"""--loss huber: an error counts in full up to twice the median of the last ones, and no further.

That is Huber's 1.345 σ for Gaussian noise, at any scale. It rewrites the sample, for any filter.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.filters.adapt import fit
from cython.cimports.dm_mpi.agents.kernel import Rows, Work, at, copy, rows, work
from cython.cimports.dm_mpi.agents.order import nth
from cython.cimports.libc.math import fabs, isnan, sqrt

from dm_mpi.agents.block import Block, Layout, Loss
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, Phase, Plugin, Steps
from dm_mpi.agents.rules.base import Rule

WINDOW = 31
_WINDOW = cython.declare(cython.Py_ssize_t, WINDOW)


class Huber(Plugin):
    loss: str | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.loss == "huber"

    def join_with(self, adaptive_filter: Filter, rule: Rule) -> None:
        self._weighs, self._estimate = adaptive_filter.least_squares, rule.adapts_from

    def declare_fields(self) -> Layout:
        return Layout(keeps={"recent_errors": (WINDOW,)}, scratch=WINDOW)

    def steps_on(self, block: Block) -> Steps:
        block.loss = Loss(np.zeros_like(block.sample), np.zeros(block.tile), _clipped)
        return {Phase.SENSE: [_Temper(block, self._estimate, self._weighs)]}


def _clipped(d: Any, prediction: Any, limit: Any) -> Any:
    return np.minimum(np.maximum(d - prediction, -limit), limit)


@cython.final
@cython.cclass
class _Temper(CompiledStep):
    block: object
    work: Work
    sample: Rows
    sensed: Rows
    limits: Rows
    estimate: Rows
    count: Rows
    errors: Rows
    weighs: cython.bint
    opening: cython.double

    def __init__(self, block: Block, estimate: str, weighs: bool) -> None:
        state = block.state
        self.block, self.work, self.sample = block, work(block), rows(block.sample)
        self.estimate, self.count = rows(state[estimate]), rows(state["samples"])
        self.errors, self.weighs = rows(state["recent_errors"]), weighs
        assert block.loss is not None
        self.sensed, self.limits = rows(block.loss.sample), rows(block.loss.scale)
        self.opening = 16 + 2 * block.settings.dim

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            sample = at(self.sample, k - first)
            copy(at(self.sensed, k - first), sample, 1 + self.work.dim)
            if isnan(sample[0]):
                continue
            error = fit(self.work, at(self.estimate, k), sample[0], sample + 1).error
            seen = cython.cast(cython.Py_ssize_t, at(self.count, k)[0])
            limit = 2 * self._median_with(k, seen, fabs(error))
            at(self.limits, k - first)[0] = limit if seen >= 2 else 0
            weight: cython.double = limit / fabs(error) if fabs(error) > limit else 1
            if self.weighs:
                # A wild one among the first samples cannot be told, so they all count for little.
                early = min(1.0, (seen + 1) / self.opening)
                factor = sqrt(weight) * early * early * early
                for m in range(1 + self.work.dim):
                    sample[m] *= factor
            elif seen < 2:
                sample[0] -= error
            else:
                sample[0] -= (1 - weight) * error

    @cython.cfunc
    @cython.exceptval(check=False)
    def _median_with(
        self, k: cython.int, seen: cython.Py_ssize_t, size: cython.double
    ) -> cython.double:
        errors, count = at(self.errors, k), min(seen + 1, _WINDOW)
        errors[seen % _WINDOW] = size
        copy(self.work.squares, errors, count)
        middle: cython.double = nth(self.work.squares, count, (count - 1) // 2)
        return middle
