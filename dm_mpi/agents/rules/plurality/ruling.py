"""The root's ruling: which group wins, and whether the network may stop."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, Work, at, copy, rows, work
from cython.cimports.dm_mpi.agents.resolution.ruler import (
    Ruler,
    beta_of,
    metric_of,
    ruler,
    square_in,
)
from cython.cimports.dm_mpi.agents.rules.plurality.ballot import ballot, kernel, notes
from cython.cimports.libc.math import ceil

from dm_mpi.agents.block import Block
from dm_mpi.agents.rules.plurality.tree import BALLOT, NOTES

STOP_EVERY = 20
"""Stops fall on multiples of this, so that the job need not ask after every iteration."""

UNSTEADY_BEAT = 4
"""Under --thrifty, the iterations between messages without news, where links come and go."""

_STOP_EVERY = cython.declare(cython.double, STOP_EVERY)
_LEAD = cython.declare(cython.double, 10)  # outlasts the miscounts of a tree that is changing
_HOLD = cython.declare(cython.double, 50)


@cython.final
@cython.cclass
class Ruling(CompiledStep):
    block: object
    work: Work
    ballots: Rows
    notes: Rows
    counts: Rows
    centroids: Rows
    psi: Rows
    w: Rows
    mark: Rows
    rival: Rows
    samples: Rows
    stop_at: Rows
    size: cython.Py_ssize_t
    ruler: Ruler
    beta: cython.double
    metric: cython.p_double
    stops: cython.bint
    steady_links: cython.bint
    lossy: cython.bint
    hop: cython.double
    pace: cython.double

    def __init__(self, block: Block) -> None:
        own, settings = block.state, block.settings
        self.block, self.work = block, work(block)
        self.ballots, self.notes = rows(own[BALLOT[0]]), rows(own[NOTES[0]])
        self.counts, self.centroids = rows(own["counts"]), rows(own["centroids"])
        self.psi, self.w, self.mark = rows(own["psi"]), rows(own["w"]), rows(own["mark"])
        self.samples, self.stop_at = rows(own["samples"]), rows(own["stop_at"])
        self.size, self.ruler = own["counts"].shape[1], ruler(block)
        self.stops, self.steady_links = settings.until_settled, settings.steady_links
        self.rival, self.lossy, self.hop = rows(own["rival"]), settings.lossy, settings.delay + 1
        if settings.thrifty and not settings.steady_links:
            self.hop += UNSTEADY_BEAT  # after the tree has changed, a census may be that late

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            me = ballot(self.ballots, k)
            if me.root != me.sender or at(self.stop_at, k)[0] > 0:
                continue
            mine, count = notes(self.notes, k), at(self.counts, k)
            self.beta, self.metric = beta_of(self.ruler, k), metric_of(self.ruler, k)
            self.pace = self.hop * (max(1.0, mine.slowness) if self.lossy else 1.0)
            mine.whole = mine.whole != 0 or me.complete != 0
            used = 1
            while used < self.size and count[used] > 0:
                used += 1
            winner = self._defend(k, used) if me.locked != 0 else self._densest(k, used)
            if count[winner] > 0:
                copy(at(self.w, k), at(self.centroids, k) + winner * self.work.dim, self.work.dim)
            elif at(self.samples, k)[0] > 0 and (mine.whole != 0 or me.locked == 0):
                copy(at(self.w, k), at(self.psi, k), self.work.dim)  # all rows were evicted
            me.winner_count, me.runner_up_count, me.slack = count[winner], 0, me.evicted
            for row in range(used):
                if row != winner:
                    me.runner_up_count = max(me.runner_up_count, count[row])
            if mine.whole != 0 and me.counted > 0 and 10 * me.cold <= me.counted:
                me.locked = 1
            if self.stops:
                self._consider_stopping(i, k)

    @cython.cfunc
    def _densest(self, k: cython.int, used: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """While estimates are on their way: the row with most agents at or near it."""
        count, centroid, dim = at(self.counts, k), at(self.centroids, k), self.work.dim
        winner: cython.Py_ssize_t = 0
        most = 0.0
        for row in range(1, used):
            density = count[row]
            for other in range(1, used):
                if other != row:
                    apart = square_in(
                        self.work, self.metric, centroid + row * dim, centroid + other * dim
                    )
                    density += count[other] * kernel(apart, self.beta)
            if square_in(self.work, self.metric, centroid + row * dim, at(self.w, k)) <= self.beta:
                density += 0.5  # the present choice wins a tie
            if density > most:
                winner, most = row, density
        return winner

    @cython.cfunc
    def _defend(self, k: cython.int, used: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Afterwards: row 0, until it is empty or one other has had more agents for a while."""
        count, mine = at(self.counts, k), notes(self.notes, k)
        largest: cython.Py_ssize_t = 0
        for row in range(1, used):
            largest = row if count[row] > count[largest] else largest
        if largest > 0 and mine.whole != 0:
            # Rows have no lasting order, so the leader is known by its place.
            leader = at(self.centroids, k) + largest * self.work.dim
            same: cython.bint = (
                square_in(self.work, self.metric, leader, at(self.rival, k)) <= self.beta
            )
            mine.lead = mine.lead + 1 if same else 1
            copy(at(self.rival, k), leader, self.work.dim)
        else:
            mine.lead = 0
        if mine.lead >= _LEAD * self.pace or (mine.lead > 0 and count[0] == 0):
            mine.lead = 0
            return largest
        return 0

    @cython.cfunc
    def _consider_stopping(self, i: cython.int, k: cython.int) -> cython.void:
        me, mine = ballot(self.ballots, k), notes(self.notes, k)
        # Agents still on their way must be too few to change the outcome.
        warm: cython.bint = me.cold == 0 or 2 * me.cold < me.winner_count - me.runner_up_count
        moved = square_in(self.work, self.metric, at(self.w, k), at(self.mark, k))
        decided: cython.bint = me.locked != 0 or me.counted == 0
        if warm and moved <= self.beta / 100 and decided and mine.whole != 0 and mine.lead == 0:
            mine.held += 1
        else:
            mine.held = 0
            copy(at(self.mark, k), at(self.w, k), self.work.dim)
        wait = _HOLD if me.counted > 0 else 10 * _HOLD  # data may yet come
        usual: cython.bint = self.steady_links or self._is_usual(k)
        if mine.held >= self.pace * (2 * me.height + (wait if usual else 4 * wait)):
            all_know = i + self.hop * me.height + 1
            at(self.stop_at, k)[0] = _STOP_EVERY * ceil(all_know / _STOP_EVERY)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _is_usual(self, k: cython.int) -> cython.bint:
        """A tree that is changing misses agents or counts them twice. Do not stop on that."""
        me, mine = ballot(self.ballots, k), notes(self.notes, k)
        if mine.held == 0 or mine.usual_votes <= 0:
            mine.usual_counted, mine.usual_winner, mine.usual_votes = me.counted, me.winner_count, 0
        same: cython.bint = (
            me.counted == mine.usual_counted and me.winner_count == mine.usual_winner
        )
        mine.usual_votes += 1 if same else -1
        usual: cython.bint = same and mine.usual_votes >= _LEAD
        return usual
