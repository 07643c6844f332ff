"""Local labelling, eqs. (13)-(15), and switching, eq. (18)."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import bits, stream, uniform
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    copy,
    doubles,
    gather,
    ints,
    links,
    rows,
    squares_to,
    whole_square,
    words,
    work,
)
from cython.cimports.libc.math import sqrt

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block

_TIE = cython.declare(cython.int, draws.TIE)
_PICK = cython.declare(cython.int, draws.PICK)
_EVERY_PAIR_UP_TO = cython.declare(cython.int, 12)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _digit(j: cython.Py_ssize_t, n_k: cython.Py_ssize_t) -> cython.ulonglong:
    """What a one in row j of Y adds to a label: its binary digit in B(·), eq. (15).

    Past 64 neighbours it is a fixed random word instead, so that a label is a fingerprint of
    its column. Two different columns then share one with probability 2⁻⁶⁴.
    """
    one: cython.ulonglong = 1
    word: cython.ulonglong = one << (n_k - 1 - j) if n_k <= 64 else bits(0, j)
    return word


@cython.final
@cython.cclass
class Switch(CompiledStep):
    """Where p_k ≠ 1, label the neighbours heard by the model that they desire, and switch."""

    alive: object
    work: Work
    heard: Links
    their_w: Rows
    w: Rows
    p: Rows
    keys: cython.p_ulonglong
    beta: cython.double
    # By neighbour
    label: cython.p_ulonglong
    leader: cython.p_int
    followers: cython.p_int
    next_in_ball: cython.p_int
    # By ball
    centre: cython.pp_double
    radius: cython.p_double
    digits: cython.p_ulonglong
    first_in_ball: cython.p_int
    buckets: cython.p_int

    def __init__(self, block: Block) -> None:
        wide = np.zeros((4, block.largest_neighbourhood), np.uint64)
        narrow = np.zeros((8, block.largest_neighbourhood), np.int32)
        self.alive = block, wide, narrow
        self.work, self.heard = work(block), links(block.inboxes[0].heard)
        self.their_w = rows(block.inboxes[0].messages["w"])
        self.w, self.p = rows(block.state["w"]), rows(block.state["agreement"])
        self.keys, self.beta = words(block.keys), block.settings.beta
        self.label, self.digits, self.radius = words(wide[0]), words(wide[1]), doubles(wide[2])
        self.centre = cython.cast(cython.pp_double, doubles(wide[3]))
        self.leader, self.followers = ints(narrow[0]), ints(narrow[1])
        self.next_in_ball, self.first_in_ball = ints(narrow[2]), ints(narrow[3])
        self.buckets = ints(narrow[4:])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            if at(self.p, k)[0] == 1:
                continue
            n_k = self._label(k)
            c_k = self._group(n_k)
            me = 0
            while self.heard.row[self.heard.start[k] + me] != k:
                me += 1
            q = self._largest_group(n_k, self.leader[me], stream(self.keys[k], i, _TIE))
            if q != self.leader[me]:  # eq. (18), first case
                copy(at(self.w, k), self.work.points[q], self.work.dim)
            elif c_k == 2:  # second case
                n = cython.cast(cython.int, n_k * uniform(stream(self.keys[k], i, _PICK), 0))
                copy(at(self.w, k), self.work.points[n], self.work.dim)

    def labels(self, k: cython.int) -> list[int]:
        """The labels that agent k gives to the neighbours that it last heard."""
        return [self.label[j] for j in range(self._label(k))]

    @cython.cfunc
    def _label(self, k: cython.int) -> cython.Py_ssize_t:
        """Label each neighbour by its column of Y, eqs. (13) and (15). Returns n_k."""
        scratch, label = self.work, self.label
        n_k: cython.Py_ssize_t = gather(scratch, self.their_w, self.heard, k)
        if n_k > _EVERY_PAIR_UP_TO:
            self._label_by_balls(n_k)
            return n_k
        for j in range(n_k):
            label[j] = _digit(j, n_k)
        for j in range(1, n_k):
            squares_to(scratch, scratch.points[j], scratch.points, j)
            for m in range(j):
                y: cython.ulonglong = scratch.squares[m] <= self.beta
                label[j] += y * _digit(m, n_k)
                label[m] += y * _digit(j, n_k)
        return n_k

    @cython.cfunc
    def _label_by_balls(self, n_k: cython.Py_ssize_t) -> cython.void:
        """The same labels without n_k² distances: a small ball is mostly all near or all far."""
        scratch, balls = self.work, self._cover(n_k)
        reach = sqrt(self.beta)
        for j in range(n_k):
            squares_to(scratch, scratch.points[j], self.centre, balls)
            label: cython.ulonglong = 0
            for ball in range(balls):
                margin = self.radius[ball] + 1e-9 * reach  # rounding never decides
                if scratch.squares[ball] < (reach - margin) * (reach - margin):
                    label += self.digits[ball]
                elif scratch.squares[ball] <= (reach + margin) * (reach + margin):
                    m = self.first_in_ball[ball]
                    while m >= 0:
                        if whole_square(scratch, scratch.points[j], scratch.points[m]) <= self.beta:
                            label += _digit(m, n_k)
                        m = self.next_in_ball[m]
            self.label[j] = label

    @cython.cfunc
    def _cover(self, n_k: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Put each neighbour's w in a ball of radius at most √β / 8. Returns their number."""
        scratch = self.work
        balls: cython.Py_ssize_t = 0
        for j in range(n_k):
            squares_to(scratch, scratch.points[j], self.centre, balls)
            ball = 0
            while ball < balls and scratch.squares[ball] > self.beta / 64:
                ball += 1
            if ball == balls:
                balls += 1
                self.centre[ball], self.first_in_ball[ball] = scratch.points[j], -1
                self.radius[ball], self.digits[ball] = 0, 0
            else:
                self.radius[ball] = max(self.radius[ball], scratch.squares[ball])
            self.digits[ball] += _digit(j, n_k)
            self.next_in_ball[j] = self.first_in_ball[ball]
            self.first_in_ball[ball] = j
        for ball in range(balls):
            self.radius[ball] = sqrt(self.radius[ball])
        return balls

    @cython.cfunc
    @cython.exceptval(check=False)
    def _group(self, n_k: cython.Py_ssize_t) -> cython.int:
        """Find each label's first holder, its leader, and count its followers. Returns C_k."""
        size: cython.Py_ssize_t = 2
        while size < 2 * n_k:
            size *= 2
        for bucket in range(size):
            self.buckets[bucket] = -1
        c_k: cython.int = 0
        for j in range(n_k):
            bucket = cython.cast(cython.Py_ssize_t, bits(self.label[j], 0) & (size - 1))
            while self.buckets[bucket] >= 0 and self.label[self.buckets[bucket]] != self.label[j]:
                bucket = (bucket + 1) & (size - 1)
            if self.buckets[bucket] < 0:
                self.buckets[bucket] = j
                c_k += 1
            self.leader[j], self.followers[j] = self.buckets[bucket], 0
            self.followers[self.leader[j]] += 1
        return c_k

    @cython.cfunc
    @cython.exceptval(check=False)
    def _largest_group(
        self, n_k: cython.Py_ssize_t, own: cython.int, chance: cython.ulonglong
    ) -> cython.Py_ssize_t:
        """The leader of Q. On a tie it is one's own group if that is tied, else a random one."""
        most: cython.int = 0
        tied: cython.int = 0
        for j in range(n_k):
            if self.followers[j] > most:
                most, tied = self.followers[j], 0
            tied += self.followers[j] == most
        if self.followers[own] == most:
            return own
        skip: cython.int = cython.cast(cython.int, tied * uniform(chance, 0))
        leader: cython.Py_ssize_t = -1
        while skip >= 0:
            leader += 1
            skip -= self.followers[leader] == most
        return leader
