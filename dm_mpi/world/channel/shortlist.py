"""Spare the radio from measuring every link of a swarm in which all pairs are linked.

The shortlist has the pairs that were within `_SKIN` of being in range when it was made: a Verlet
list. It holds until agents have moved, or their reach has grown, by that much together.
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, flags, links, rows, square
from cython.cimports.libc.math import INFINITY, sqrt
from numpy.typing import NDArray

from dm_mpi.agents.block import Neighbourhoods
from dm_mpi.arrays import Floats

_SKIN = cython.declare(cython.double, 1.2)


@cython.final
@cython.cclass
class Shortlist:
    """Keeps `short` to those of `every` link that may be in range. `in_range` is by slot."""

    alive: object
    every: Links
    short: Links
    in_range: cython.p_uchar
    size: cython.Py_ssize_t
    then: Rows
    """By agent: x, y and the reach, not squared, when the list was made."""
    lasts: cython.bint

    def __init__(
        self, every: Neighbourhoods, short: Neighbourhoods, in_range: NDArray[np.uint8]
    ) -> None:
        self.size = len(every.start)
        then = np.zeros((self.size, 3))
        self.alive, self.then = (every, short, in_range, then), rows(then)
        self.every, self.short, self.in_range = links(every), links(short), flags(in_range)

    @cython.cfunc
    @cython.exceptval(check=False)
    def holds(self, positions: Rows, reach: Rows) -> cython.bint:
        low_x = low_y = INFINITY
        high_x = high_y = -INFINITY
        for k in range(self.size):
            x, y = (
                at(positions, k)[0] - at(self.then, k)[0],
                at(positions, k)[1] - at(self.then, k)[1],
            )
            low_x, low_y, high_x, high_y = (
                min(low_x, x),
                min(low_y, y),
                max(high_x, x),
                max(high_y, y),
            )
        # No two have come nearer by more than the diagonal of a box around all the moves.
        wide, tall = high_x - low_x, high_y - low_y
        spare = _SKIN - 1e-6 - sqrt(wide * wide + tall * tall)  # rounding never decides
        within: cython.int = self.lasts and spare >= 0
        for k in range(self.size):
            most = at(self.then, k)[2] + spare
            within &= at(reach, k)[0] <= most * most
        return within != 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def renew(self, positions: Rows, reach: Rows) -> cython.void:
        every, short, then, in_range = self.every, self.short, self.then, self.in_range
        for k in range(self.size):
            at(then, k)[0], at(then, k)[1] = at(positions, k)[0], at(positions, k)[1]
            at(then, k)[2] = sqrt(at(reach, k)[0])
        self.lasts = True
        for k in range(self.size):
            own, kept = at(then, k), every.start[k]
            for slot in range(every.start[k], every.stop[k]):
                row = every.row[slot]
                most = max(own[2], at(then, row)[2]) + _SKIN
                near: cython.int = square(at(then, row), own, 2) <= most * most
                if in_range[slot] > near:  # it stays until the radio has seen it break
                    near, self.lasts = True, False
                short.row[kept], short.slot[kept] = row, slot
                kept += near
            short.stop[k] = kept


@cython.cclass
class Renew(CompiledStep):
    """Make the shortlist anew unless it holds, and then repeat a step that may have `used` it."""

    alive: object
    shortlist: Shortlist
    positions: Rows
    reach: Rows
    used: CompiledStep | None

    def __init__(
        self, shortlist: Shortlist, positions: Floats, reach: Floats, used: CompiledStep | None
    ) -> None:
        self.alive, self.shortlist, self.used = (positions, reach), shortlist, used
        self.positions, self.reach = rows(positions), rows(reach)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if not self.shortlist.holds(self.positions, self.reach):
            self.shortlist.renew(self.positions, self.reach)
            if self.used is not None:
                self.used.run(i, first, last)
