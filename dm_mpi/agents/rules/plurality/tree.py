"""A self-healing spanning tree: the latest claim to be root wins, then the lowest index."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, copy, ints, links, rows
from cython.cimports.dm_mpi.agents.rules.plurality.ballot import (
    Ballot,
    Notes,
    ballot,
    notes,
    same_root,
)
from cython.cimports.libc.math import sqrt

from dm_mpi.agents.block import Block, Inbox

_blank_ballot = cython.declare(Ballot)
_blank_notes = cython.declare(Notes)
BALLOT: list[str] = list(cython.cast(dict, _blank_ballot))
NOTES: list[str] = list(cython.cast(dict, _blank_notes))

ROOT_PATIENCE = 40
_ROOT_PATIENCE = cython.declare(cython.double, ROOT_PATIENCE)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _outranks(a: cython.pointer[Ballot], b: cython.pointer[Ballot]) -> cython.bint:
    result: cython.bint = a.term > b.term or (a.term == b.term and a.root < b.root)
    return result


@cython.cfunc
@cython.exceptval(check=False)
def _claim(
    me: cython.pointer[Ballot], mine: cython.pointer[Notes], term: cython.int, i: cython.int
) -> cython.void:
    me.term, me.root, me.stamp, me.depth, me.parent = term, me.sender, i, 0, me.sender
    me.complete = 0
    mine[0] = _blank_notes


@cython.cfunc
@cython.exceptval(check=False)
def _patience(
    me: cython.pointer[Ballot], mine: cython.pointer[Notes], slowness: cython.double
) -> cython.double:
    """On lossy links, gaps between heartbeats grow as the square root of the depth.

    Without a root, depths grow for ever. So slowness multiplies only the wait at the last true one.
    """
    more: cython.double = (slowness - 1) * (_ROOT_PATIENCE + 4 * sqrt(mine.fresh_depth))
    usual: cython.double = _ROOT_PATIENCE + 4 * sqrt(me.depth)
    return usual + more


@cython.cclass
class Vet(CompiledStep):
    """Before it sends, an agent whose state is impossible starts again as its own root.

    That is how every agent starts, and it keeps claims from the future out of the network.
    """

    block: object
    agents: cython.p_int
    ballots: Rows
    notes: Rows

    def __init__(self, block: Block) -> None:
        self.block, self.agents = block, ints(block.agents)
        self.ballots, self.notes = rows(block.state[BALLOT[0]]), rows(block.state[NOTES[0]])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            me, mine = ballot(self.ballots, k), notes(self.notes, k)
            me.sender = self.agents[k]
            if not (
                (0 <= me.term <= i and 1 <= me.stamp <= i and 0 <= me.depth <= i and me.root >= 0)
                and (mine.silence >= 0 and mine.tenure >= 0 and mine.lead >= 0 and mine.held >= 0)
                and 0 <= mine.fresh_depth <= i
            ):
                _claim(me, mine, 0, i)


@cython.final
@cython.cclass
class Attach(CompiledStep):
    """Follow the best root heard of, through the neighbour nearest to it, and take its ruling."""

    alive: object
    heard: Links
    theirs: Rows
    their_w: Rows
    their_stop: Rows
    ballots: Rows
    notes: Rows
    w: Rows
    stop_at: Rows
    dim: cython.Py_ssize_t
    stops: cython.bint
    lossy: cython.bint
    hop: cython.double

    def __init__(self, block: Block, inbox: Inbox) -> None:
        own, theirs = block.state, inbox.messages
        self.alive, self.heard, self.dim = (block, inbox), links(inbox.heard), block.dim
        self.theirs, self.ballots = rows(theirs[BALLOT[0]]), rows(own[BALLOT[0]])
        self.their_w, self.w = rows(theirs["w"]), rows(own["w"])
        self.their_stop, self.stop_at = rows(theirs["stop_at"]), rows(own["stop_at"])
        self.notes, self.stops = rows(own[NOTES[0]]), block.settings.until_settled
        self.lossy, self.hop = block.settings.lossy, block.settings.delay + 1

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            if not self.stops:
                at(self.stop_at, k)[0] = 0
            elif at(self.stop_at, k)[0] > 0 or self._hears_of_stop(i, k):
                continue
            self._attach(i, k)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _attach(self, i: cython.int, k: cython.int) -> cython.void:
        me, mine = ballot(self.ballots, k), notes(self.notes, k)
        slowness: cython.double = mine.slowness if self.lossy else 1
        parent: cython.int = -1
        depth, stamp, alike, others = 0.0, me.stamp, 0, 0
        for link in range(self.heard.start[k], self.heard.stop[k]):
            row = self.heard.row[link]
            other = ballot(self.theirs, row)
            if other.sender == me.sender:
                continue
            others += 1
            if not same_root(other, me):
                if not _outranks(other, me):
                    continue
                me.term, me.root, me.stamp = other.term, other.root, 0
                mine[0] = _blank_notes
                parent, stamp, alike = -1, 0.0, 0
            alike += 1
            stamp = max(stamp, other.stamp)
            # Among equals the present parent stays, so that the tree does not churn.
            stays: cython.bint = other.depth == depth and other.sender == me.parent
            if parent < 0 or other.depth < depth or stays:
                parent, depth = row, other.depth

        mine.tenure += 1
        answered: cython.bint = mine.tenure > 2 * self.hop  # its children have had the time
        me.complete = alike == others and answered
        if me.root == me.sender:
            me.stamp, me.depth, me.parent = i, 0, me.sender
            return
        mine.silence = 0 if stamp > me.stamp else mine.silence + 1
        me.stamp = stamp
        if mine.silence == 0:
            mine.fresh_depth = depth + 1
        if mine.silence > _ROOT_PATIENCE and mine.silence > _patience(me, mine, slowness):
            _claim(me, mine, i, i)
        elif parent < 0:
            me.parent = me.sender
        else:
            me.depth, me.parent = depth + 1, ballot(self.theirs, parent).sender
            self._take_ruling(k, parent)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _hears_of_stop(self, i: cython.int, k: cython.int) -> cython.bint:
        """An announced stop is final, whichever neighbour brings it."""
        for link in range(self.heard.start[k], self.heard.stop[k]):
            stop_at = at(self.their_stop, self.heard.row[link])[0]
            if stop_at > 0:
                at(self.stop_at, k)[0] = max(stop_at, i)
                self._take_ruling(k, self.heard.row[link])
                return True
        return False

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _take_ruling(self, k: cython.int, row: cython.int) -> cython.void:
        me, other = ballot(self.ballots, k), ballot(self.theirs, row)
        copy(at(self.w, k), at(self.their_w, row), self.dim)
        me.locked, me.slack = other.locked, other.slack
        me.winner_count, me.runner_up_count = other.winner_count, other.runner_up_count
