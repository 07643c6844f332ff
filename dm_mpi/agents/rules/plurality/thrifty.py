"""--thrifty: an agent speaks only when it has news or has long been silent.

A *beacon* has its place in the tree and the ruling, and is for every neighbour. A *report* adds
its census, and is for its parent alone. `memory.Remember` keeps both meanwhile.
"""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, Work, at, copy, rows, whole_square, work
from cython.cimports.dm_mpi.agents.rules.plurality.ballot import Ballot, ballot, same_root

from dm_mpi.agents import declarations, speech
from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import SCALAR, VECTOR, Shape
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, Phase, Plugin, Steps
from dm_mpi.agents.rules.base import Rule
from dm_mpi.agents.rules.plurality.rule import Plurality
from dm_mpi.agents.rules.plurality.ruling import UNSTEADY_BEAT
from dm_mpi.agents.rules.plurality.tree import BALLOT
from dm_mpi.errors import InputError

_BEAT = 20
_NEWS = 0.125  # of the resolution: how far an estimate must move
_LONGEST_WAIT = cython.declare(cython.double, 4)  # of a report, behind beacons
_EVERYONE = cython.declare(cython.double, speech.EVERYONE)
_NOBODY = cython.declare(cython.double, speech.NOBODY)

# On a radio, in bits. Ids, counts and iterations are whole numbers below 2³².
_WHOLE, _FLOAT = 32, 64
_BEACON = 10 * _WHOLE + 8  # the tree's six, stop_at, the ruling's three, and a byte of flags
_CENSUS = 4 * _WHOLE + _FLOAT + 16  # height, counted, cold, evicted; mass; the number of rows
_ROW = _WHOLE + _FLOAT  # count and spread


class Thrifty(Plugin):
    table_rows: int = FROM_FLAG
    against: str | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.settings.thrifty

    def join_with(self, adaptive_filter: Filter, rule: Rule) -> None:
        title = type(rule).__name__
        if not isinstance(rule, Plurality):
            raise InputError(f"--thrifty needs --rule plurality or a subclass, not {title}.")
        if declarations.sent(type(rule)) != declarations.sent(Plurality):
            raise InputError(
                f"--thrifty cannot tell when {title}'s own fields are news. Leave it out."
            )
        if self.settings.surveys or self.against == "neighbors":
            raise InputError(
                "--against neighbors, --resolution auto and --distance prediction need a message "
                "in every iteration, and `check` uses them. Leave out --thrifty."
            )

    def declare_fields(self) -> Layout:
        size, table = len(BALLOT), self.table_rows
        last_sent: dict[str, Shape] = {
            "_beacon": (size,),
            "_beacon_w": VECTOR,
            "_beacon_stop_at": SCALAR,
            "_report": (size + table,),  # the counts follow the ballot
            "_report_centroids": (table, "M"),
        }
        clocks = dict.fromkeys(("_beacon_age", "_report_age", "_report_waits"), SCALAR)
        return Layout(last_sent | clocks, may_be_silent=True)

    def steps_on(self, block: Block) -> Steps:
        return {Phase.PREPARE: [_Speak(block)]}


@cython.final
@cython.cclass
class _Speak(CompiledStep):
    block: object
    work: Work
    ballots: Rows
    w: Rows
    stop_at: Rows
    centroids: Rows
    beacon: Rows
    beacon_w: Rows
    beacon_stop_at: Rows
    beacon_age: Rows
    report: Rows
    report_centroids: Rows
    report_age: Rows
    report_waits: Rows
    addressee: Rows
    length: Rows
    counts_at: cython.Py_ssize_t
    size: cython.Py_ssize_t
    period: cython.double
    news: cython.double
    beacon_bits: cython.double
    census_bits: cython.double
    row_bits: cython.double

    def __init__(self, block: Block) -> None:
        own, settings = block.state, block.settings
        self.block, self.work, self.ballots = block, work(block), rows(own[BALLOT[0]])
        self.w, self.stop_at = rows(own["w"]), rows(own["stop_at"])
        self.centroids, self.size = rows(own["centroids"]), own["counts"].shape[1]
        self.beacon, self.beacon_w = rows(own["_beacon"]), rows(own["_beacon_w"])
        self.beacon_stop_at, self.beacon_age = (
            rows(own["_beacon_stop_at"]),
            rows(own["_beacon_age"]),
        )
        self.report, self.report_centroids = rows(own["_report"]), rows(own["_report_centroids"])
        self.report_age, self.report_waits = rows(own["_report_age"]), rows(own["_report_waits"])
        self.addressee, self.length = rows(own[speech.ADDRESSEE]), rows(own[speech.LENGTH])
        self.counts_at, self.news = len(BALLOT), _NEWS * _NEWS * settings.beta
        self.period = _BEAT if settings.steady_links else UNSTEADY_BEAT
        vector = speech.field_bits(VECTOR, settings)
        self.beacon_bits, self.census_bits, self.row_bits = _BEACON + vector, _CENSUS, _ROW + vector

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            me, waits = ballot(self.ballots, k), at(self.report_waits, k)
            at(self.beacon_age, k)[0] += 1
            at(self.report_age, k)[0] += 1
            reports: cython.bint = me.parent != me.sender and self._report_is_due(k)
            waits[0] = waits[0] + 1 if reports else 0
            if 0 <= waits[0] <= _LONGEST_WAIT and self._beacon_is_due(k):
                self._send_beacon(k)
            elif reports:
                self._send_report(k)
            else:
                at(self.addressee, k)[0] = _NOBODY

    @cython.cfunc
    def _beacon_is_due(self, k: cython.int) -> cython.bint:
        """The root sets the beat. The others pass it on at once, and fill in if it fails."""
        me, told = ballot(self.ballots, k), ballot(self.beacon, k)
        is_root: cython.bint = me.root == me.sender
        if not 0 <= at(self.beacon_age, k)[0] < self.period * (1 if is_root else 1.25):
            return True
        if not (_same_place(me, told) and (is_root or me.stamp == told.stamp)):
            return True
        if me.locked != told.locked or at(self.stop_at, k)[0] != at(self.beacon_stop_at, k)[0]:
            return True
        return self._has_moved(at(self.w, k), at(self.beacon_w, k))

    @cython.cfunc
    def _report_is_due(self, k: cython.int) -> cython.bint:
        me, told = ballot(self.ballots, k), ballot(self.report, k)
        if not (0 <= at(self.report_age, k)[0] < self.period and _same_place(me, told)):
            return True
        if me.complete != told.complete or me.height != told.height or me.cold != told.cold:
            return True
        if me.counted != told.counted or me.evicted != told.evicted:
            return True
        count, told_count = (
            at(self.ballots, k) + self.counts_at,
            at(self.report, k) + self.counts_at,
        )
        centroid, told_centroid = at(self.centroids, k), at(self.report_centroids, k)
        for row in range(min(self._rows_in_use(k) + 1, self.size)):
            place = row * self.work.dim
            if count[row] != told_count[row]:
                return True
            if count[row] > 0 and self._has_moved(centroid + place, told_centroid + place):
                return True
        return False

    @cython.cfunc
    def _has_moved(self, point: cython.p_double, told: cython.p_double) -> cython.bint:
        near: cython.bint = whole_square(self.work, point, told) <= self.news
        return not near

    @cython.cfunc
    @cython.exceptval(check=False)
    def _rows_in_use(self, k: cython.int) -> cython.Py_ssize_t:
        count, used = at(self.ballots, k) + self.counts_at, 1
        while used < self.size and count[used] > 0:
            used += 1
        return used

    @cython.cfunc
    @cython.exceptval(check=False)
    def _send_beacon(self, k: cython.int) -> cython.void:
        if not _same_place(ballot(self.ballots, k), ballot(self.beacon, k)):
            at(self.report_age, k)[0] = self.period  # whoever kept its census now drops it
        copy(at(self.beacon, k), at(self.ballots, k), self.counts_at)
        copy(at(self.beacon_w, k), at(self.w, k), self.work.dim)
        at(self.beacon_stop_at, k)[0], at(self.beacon_age, k)[0] = at(self.stop_at, k)[0], 0
        at(self.addressee, k)[0], at(self.length, k)[0] = _EVERYONE, self.beacon_bits

    @cython.cfunc
    @cython.exceptval(check=False)
    def _send_report(self, k: cython.int) -> cython.void:
        copy(at(self.report, k), at(self.ballots, k), self.counts_at + self.size)
        copy(at(self.report_centroids, k), at(self.centroids, k), self.size * self.work.dim)
        at(self.report_age, k)[0], at(self.report_waits, k)[0] = 0, 0
        at(self.addressee, k)[0] = ballot(self.ballots, k).parent + 1
        table_bits = self._rows_in_use(k) * self.row_bits
        at(self.length, k)[0] = self.beacon_bits + self.census_bits + table_bits


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _same_place(a: cython.pointer[Ballot], b: cython.pointer[Ballot]) -> cython.bint:
    same: cython.bint = same_root(a, b) and a.parent == b.parent and a.depth == b.depth
    return same
