"""The census: each agent merges its own ψ and its children's tables into one of fixed size.

A row is a group of agents: their `count`, their `centroid`, and their mean square `spread`
around it. Row 0 is kept for the supporters of w. The other rows end at the first count of zero.
"""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    copy,
    in_plane,
    links,
    rows,
    square,
    sum_over_group,
    work,
)
from cython.cimports.dm_mpi.agents.resolution.ruler import (
    Ruler,
    beta_of,
    metric_of,
    predicted_square,
    ruler,
    square_in,
)
from cython.cimports.dm_mpi.agents.rules.plurality.ballot import Ballot, ballot, kernel, same_root

from dm_mpi.agents.block import Block, Inbox
from dm_mpi.agents.filters.warm_up import WARM
from dm_mpi.agents.rules.plurality.tree import BALLOT

_WARM = cython.declare(cython.double, WARM)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _pull(
    centroid: cython.p_double, point: cython.p_double, share: cython.double, dim: cython.Py_ssize_t
) -> cython.void:
    for m in range(dim):
        centroid[m] += share * (point[m] - centroid[m])


@cython.final
@cython.cclass
class Census(CompiledStep):
    """The table is made anew in every iteration, so nothing wrong in it can last."""

    alive: object
    work: Work
    heard: Links
    theirs: Rows
    ballots: Rows
    psi: Rows
    w: Rows
    samples: Rows
    progress: Rows
    stop_at: Rows
    table_at: cython.Py_ssize_t
    size: cython.Py_ssize_t
    ruler: Ruler
    # The table being made
    beta: cython.double
    metric: cython.p_double
    me: cython.pointer[Ballot]
    decision: cython.p_double
    count: cython.p_double
    spread: cython.p_double
    centroid: cython.p_double
    used: cython.Py_ssize_t

    def __init__(self, block: Block, inbox: Inbox) -> None:
        own = block.state
        self.alive, self.work, self.heard = (block, inbox), work(block), links(inbox.heard)
        self.theirs, self.ballots = rows(inbox.messages[BALLOT[0]]), rows(own[BALLOT[0]])
        self.psi, self.w, self.stop_at = rows(own["psi"]), rows(own["w"]), rows(own["stop_at"])
        self.samples, self.progress = rows(own["samples"]), rows(own["progress"])
        self.table_at = len(BALLOT)  # counts, spreads and centroids follow the ballot
        self.size, self.ruler = own["counts"].shape[1], ruler(block)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if self.work.plane:
            self._run_with(in_plane(self.work, False), i, first, last)
        else:
            self._run_with(self.work, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run_with(
        self, scratch: Work, i: cython.int, first: cython.int, last: cython.int
    ) -> cython.void:
        for k in range(first, last):
            if at(self.stop_at, k)[0] > 0:
                continue
            me = ballot(self.ballots, k)
            self.me, self.decision, self.used = me, at(self.w, k), 1
            self.beta, self.metric = beta_of(self.ruler, k), metric_of(self.ruler, k)
            self.count = at(self.ballots, k) + self.table_at
            self.spread, self.centroid = self.count + self.size, self.count + 2 * self.size
            self.count[0], self.spread[0] = 0, 0
            me.height, me.counted, me.cold, me.mass, me.evicted = 0, 0, 0, 0, 0
            if at(self.samples, k)[0] > 0:
                me.counted, me.cold = 1, at(self.progress, k)[0] < _WARM
                self._add(scratch, at(self.psi, k), 1, 0, -1)
            for link in range(self.heard.start[k], self.heard.stop[k]):
                child = ballot(self.theirs, self.heard.row[link])
                # Depth falls by one at each hop, so no count can go round a loop.
                is_child: cython.bint = child.parent == me.sender and child.depth == me.depth + 1
                if is_child and child.sender != me.sender and same_root(child, me):
                    self._add_child(scratch, child)
            if self.used < self.size:
                self.count[self.used] = 0

    # These two return 0, since after a void call Cython would ask Python for an error each time.
    @cython.cfunc
    @cython.inline
    def _add_child(self, scratch: Work, child: cython.pointer[Ballot]) -> cython.int:
        me, size = self.me, self.size
        me.complete = me.complete != 0 and child.complete != 0
        me.height = max(me.height, child.height + 1)
        me.counted += child.counted
        me.cold += child.cold
        me.evicted += child.evicted
        count = cython.cast(cython.p_double, child) + self.table_at
        spread, centroid = count + size, count + 2 * size
        if count[0] > 0:
            self._add(scratch, centroid, count[0], 0, child.mass)
        row = 1
        while row < size and count[row] > 0:
            self._add(scratch, centroid + row * scratch.dim, count[row], spread[row], -1)
            row += 1
        return 0

    @cython.cfunc
    @cython.inline
    def _add(
        self,
        scratch: Work,
        point: cython.p_double,
        count: cython.double,
        spread: cython.double,
        mass: cython.double,
    ) -> cython.int:
        """Add a group. A negative `mass` means that it was in no row 0 before."""
        dim, squares = scratch.dim, scratch.squares
        if self.me.locked != 0:
            from_w = square_in(scratch, self.metric, point, self.decision)
            if from_w < self.beta:
                if mass <= 0:
                    mass = count * kernel(from_w, self.beta)
                self.me.mass += mass
                if self.count[0] == 0:
                    copy(self.centroid, point, dim)
                else:
                    _pull(self.centroid, point, mass / self.me.mass, dim)
                self.count[0] += count
                return 0

        if self.used > 1:
            for row in range(1, self.used):
                if self.metric == cython.NULL:
                    squares[row] = square(point, self.centroid + row * dim, dim)
                else:
                    squares[row] = predicted_square(
                        self.metric, point, self.centroid + row * dim, dim
                    )
            sum_over_group(scratch, squares + 1, self.used - 1)
            nearest = 1
            for row in range(2, self.used):
                nearest = row if squares[row] < squares[nearest] else nearest
            if squares[nearest] <= self.beta:
                share = count / (count + self.count[nearest])
                merged = share * spread + (1 - share) * self.spread[nearest]
                merged += share * (1 - share) * squares[nearest]
                if merged <= self.beta / 4:  # or a row would creep along a continuum
                    _pull(self.centroid + nearest * dim, point, share, dim)
                    self.count[nearest] += count
                    self.spread[nearest] = merged
                    return 0

        if self.used == self.size:
            count = self._evict(count)
        if count > 0 and self.used < self.size:
            copy(self.centroid + self.used * dim, point, dim)
            self.count[self.used], self.spread[self.used] = count, spread
            self.used += 1
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _evict(self, newcomer: cython.double) -> cython.double:
        """Misra and Gries: take the least count from every row. Returns the newcomer's rest."""
        least, dim = newcomer, self.work.dim
        for row in range(1, self.size):
            least = min(least, self.count[row])
        self.me.evicted += least
        self.used = 1
        for row in range(1, self.size):
            if self.count[row] > least:
                copy(self.centroid + self.used * dim, self.centroid + row * dim, dim)
                self.count[self.used] = self.count[row] - least
                self.spread[self.used] = self.spread[row]
                self.used += 1
        return newcomer - least
