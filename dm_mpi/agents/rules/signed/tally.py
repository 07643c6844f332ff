"""The decision: a function of the votes that an agent counts, and of nothing else.

The vote with most votes within R/2 leads, and the lowest voter's wins a tie. A liar's vote can
lead from the edge of the winning group, so the median is taken twice: of the votes within R of
the leader, which hold the whole group, and then of those within R/2 of that median.
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, copy, dot, doubles, ints, rows, square
from cython.cimports.dm_mpi.agents.order import median, nth
from cython.cimports.dm_mpi.agents.resolution.choice import Choice
from cython.cimports.dm_mpi.agents.resolution.ruler import Ruler, metric_of, ruler
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.string import memcmp

from dm_mpi.agents.block import Block, Settings
from dm_mpi.agents.rules.signed import votes
from dm_mpi.agents.rules.signed.votes import Form
from dm_mpi.arrays import Floats

TALLIES_IN_A_ROUND = 4
_CONTENT = cython.declare(cython.Py_ssize_t, votes.CONTENT)
_SAMPLE = cython.declare(cython.Py_ssize_t, 128)  # votes from which a resolution is chosen


@cython.final
@cython.cclass
class Count:
    """Fill in the `contents` of some votes, in the voters' order, and `decide`."""

    arrays: list[Floats]
    integers: object
    choice: Choice
    contents: cython.p_double
    points: cython.p_double  # each ψ, in coordinates where distance is the usual one
    values: cython.p_double
    squares: cython.p_double
    centre: cython.p_double
    support: cython.p_int
    size: cython.Py_ssize_t
    content: cython.Py_ssize_t
    dim: cython.Py_ssize_t
    width: cython.Py_ssize_t
    predicts: cython.bint
    chooses_resolution: cython.bint
    # The outcome
    w: cython.p_double
    metric: cython.p_double
    beta: cython.double
    winner: cython.int
    runner_up: cython.int

    def __init__(self, settings: Settings, form: Form, most_are_sound: bool) -> None:
        most, dim = settings.agents, settings.dim
        self.predicts = settings.prediction_distance
        self.chooses_resolution, self.beta = settings.auto_resolution, settings.beta
        self.content, self.dim, self.width = form.content, dim, dim + self.predicts
        sizes = [most * form.content, most * (dim + 1), most, most, dim + 1, dim, form.content]
        self.arrays = arrays = [np.zeros(size) for size in sizes]
        self.contents, self.points = doubles(arrays[0]), doubles(arrays[1])
        self.values, self.squares = doubles(arrays[2]), doubles(arrays[3])
        self.centre, self.w, self.metric = (
            doubles(arrays[4]),
            doubles(arrays[5]),
            doubles(arrays[6]),
        )
        self.integers = np.zeros(most, np.int32)
        self.support = ints(self.integers)
        if self.chooses_resolution:
            self.choice = Choice(_SAMPLE, self.width, dim, most_are_sound)

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(self) -> cython.void:
        self._place_votes()
        if self.chooses_resolution:
            self._choose_resolution()
        leader: cython.Py_ssize_t = self._leader()
        copy(self.centre, self.points + leader * self.width, self.width)
        self._measure()
        self.winner, self.runner_up = self.support[leader], 0
        for a in range(self.size):
            if self.squares[a] > self.beta:
                self.runner_up = max(self.runner_up, self.support[a])
        self._move_to_median(self.beta)
        self._move_to_median(self.beta / 4)
        if self.predicts:
            self._average_nearer_half()
        else:
            copy(self.w, self.centre, self.dim)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _place_votes(self) -> cython.void:
        """The metric is the median of the voters' own, entry by entry. A mean would obey a liar."""
        dim, metric_at = self.dim, self.dim + self.chooses_resolution
        for entry in range(self.content - metric_at):
            for a in range(self.size):
                self.values[a] = self.contents[a * self.content + metric_at + entry]
            self.metric[entry] = median(self.values, self.size)
        for a in range(self.size):
            psi, point = self.contents + a * self.content, self.points + a * self.width
            for m in range(self.width):
                point[m] = dot(self.metric + m * dim, psi, dim) if self.predicts else psi[m]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _choose_resolution(self) -> cython.void:
        used = min(self.size, _SAMPLE)
        for number in range(used):
            a = number * self.size // used
            self.choice.noise[number] = self.contents[a * self.content + self.dim]
            copy(self.choice.points + number * self.width, self.points + a * self.width, self.width)
        self.beta = self.choice.resolution(used) ** 2

    @cython.cfunc
    @cython.exceptval(check=False)
    def _leader(self) -> cython.Py_ssize_t:
        support, points, width, reach = self.support, self.points, self.width, self.beta / 4
        leader: cython.Py_ssize_t = 0
        for a in range(self.size):
            own: cython.int = 1
            for b in range(a):
                near: cython.int = square(points + a * width, points + b * width, width) <= reach
                support[b] += near
                own += near
            support[a] = own
        for a in range(self.size):
            leader = a if support[a] > support[leader] else leader
        return leader

    @cython.cfunc
    @cython.exceptval(check=False)
    def _measure(self) -> cython.void:
        for a in range(self.size):
            self.squares[a] = square(self.points + a * self.width, self.centre, self.width)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _move_to_median(self, reach: cython.double) -> cython.void:
        """Of the votes whose square distance from the centre is within `reach`, if any is."""
        for m in range(self.width):
            used: cython.Py_ssize_t = 0
            for a in range(self.size):
                self.values[used] = self.points[a * self.width + m]
                used += self.squares[a] <= reach
            if used:
                self.centre[m] = median(self.values, used)
        self._measure()

    @cython.cfunc
    @cython.exceptval(check=False)
    def _average_nearer_half(self) -> cython.void:
        """A median of predictions need be no model's, but the mean of the models around it is."""
        copy(self.values, self.squares, self.size)
        reach, used = nth(self.values, self.size, self.winner // 2), 0.0
        for m in range(self.dim):
            self.w[m] = 0
        for a in range(self.size):
            if self.squares[a] <= reach:
                used += 1
                for m in range(self.dim):
                    self.w[m] += (self.contents[a * self.content + m] - self.w[m]) / used


@cython.final
@cython.cclass
class CountVotes(CompiledStep):
    """A few times in a round, the last just before the next round's votes."""

    block: object
    count: Count
    ruler: Ruler
    registers: Rows
    counts_until: Rows
    tallied_at: Rows
    chosen_at: Rows
    w: Rows
    winner_count: Rows
    runner_up_count: Rows
    voters: cython.Py_ssize_t
    vote_width: cython.Py_ssize_t
    every: cython.int

    def __init__(self, block: Block, form: Form, most_are_sound: bool) -> None:
        state = block.state
        self.block, self.ruler = block, ruler(block)
        self.count = Count(block.settings, form, most_are_sound)
        self.registers, self.counts_until = rows(state["register"]), rows(state["counts_until"])
        self.tallied_at, self.w = rows(state["tallied_at"]), rows(state["w"])
        if block.settings.surveys:
            self.chosen_at = rows(state["chosen_at"])
        self.winner_count = rows(state["winner_count"])
        self.runner_up_count = rows(state["runner_up_count"])
        self.voters, self.vote_width = block.settings.agents, form.width
        self.every = max(1, form.period // TALLIES_IN_A_ROUND)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        due, count = i - (i + 1) % self.every, self.count
        for k in range(first, last):
            if at(self.tallied_at, k)[0] >= due:
                continue
            at(self.tallied_at, k)[0] = due
            # The same votes as this rank counted last have the same outcome.
            is_news: cython.bint = self._load(i, k)
            if count.size == 0:
                continue
            if is_news:
                count.decide()
            copy(at(self.w, k), count.w, count.dim)
            at(self.winner_count, k)[0] = count.winner
            at(self.runner_up_count, k)[0] = count.runner_up
            if count.predicts or count.chooses_resolution:
                at(self.chosen_at, k)[0] = i
            if count.predicts:
                copy(metric_of(self.ruler, k), count.metric, (count.dim + 1) * count.dim)
            if count.chooses_resolution:
                at(self.ruler.resolution, k)[0] = sqrt(count.beta)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _load(self, i: cython.int, k: cython.int) -> cython.bint:
        """Returns whether they differ from the votes that were there."""
        count, differ = self.count, cython.cast(cython.bint, False)
        size: cython.Py_ssize_t = 0
        for voter in range(self.voters):
            if i < at(self.counts_until, k)[voter]:
                content = at(self.registers, k) + voter * self.vote_width + _CONTENT
                target = count.contents + size * count.content
                differ = differ or memcmp(target, content, 8 * count.content) != 0
                copy(target, content, count.content)
                size += 1
        differ = differ or size != count.size
        count.size = size
        return differ
