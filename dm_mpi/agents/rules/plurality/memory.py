"""Where messages are lost or spared, a neighbour's last one stands in for them, for a while."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    copy,
    flags,
    ints,
    links,
    rows,
    whole_square,
    work,
)
from cython.cimports.dm_mpi.agents.rules.plurality.ballot import ballot, notes, same_root

from dm_mpi.agents import speech
from dm_mpi.agents.block import Block, Inbox, Settings
from dm_mpi.agents.fields import SCALAR, Fields, Shape
from dm_mpi.agents.rules.plurality.tree import BALLOT, NOTES

LINK_PATIENCE = 30
_LINK_PATIENCE = cython.declare(cython.double, LINK_PATIENCE)
# If the longest of n silences was g, one of 3 g has a chance of about n⁻³.
_MARGIN = cython.declare(cython.double, 3)
_LONGEST_GAP = cython.declare(cython.double, 1000)


def is_needed(settings: Settings) -> bool:
    return settings.lossy or settings.thrifty


def fields(message: dict[str, Shape]) -> dict[str, Shape]:
    """What a link keeps: a message, for how many more iterations it counts, and its silences.

    `_unheard_for` is 1 after a message, and 0 before the first.
    """
    return message | dict.fromkeys(("valid_for", "_unheard_for", "_longest_gap"), SCALAR)


def remembered(block: Block) -> Inbox:
    """An inbox whose messages are those that the links keep."""
    kept: Fields = block.link_state
    return Inbox(kept, block.links.copy(), 0)


@cython.final
@cython.cclass
class Remember(CompiledStep):
    """Store what was heard, and list in `memory` the links whose message still counts."""

    alive: object
    work: Work
    agents: cython.p_int
    every: Links
    heard: Links
    arrived: cython.p_uchar
    valid: Links
    messages: Rows
    their_ballots: Rows
    addressee: Rows
    kept: Rows
    kept_ballots: Rows
    valid_for: Rows
    unheard_for: Rows
    longest_gap: Rows
    notes: Rows
    w: Rows
    agreement: Rows
    width: cython.Py_ssize_t
    ballot_at: cython.Py_ssize_t
    counts_at: cython.Py_ssize_t
    beta: cython.double
    lossy: cython.bint
    thrifty: cython.bint

    def __init__(self, block: Block, memory: Inbox, message: dict[str, Shape]) -> None:
        inbox, names, own, settings = block.inboxes[0], list(message), block.state, block.settings
        theirs, kept = inbox.messages, memory.messages
        self.alive, self.work, self.every = (block, memory), work(block), links(block.links)
        self.agents, self.arrived = ints(block.agents), flags(inbox.arrived)
        self.heard, self.valid = links(inbox.heard), links(memory.heard)
        self.messages, self.kept = rows(theirs[names[0]]), rows(kept[names[0]])
        self.their_ballots, self.kept_ballots = rows(theirs[BALLOT[0]]), rows(kept[BALLOT[0]])
        self.valid_for, self.unheard_for = rows(kept["valid_for"]), rows(kept["_unheard_for"])
        self.longest_gap, self.notes = rows(kept["_longest_gap"]), rows(own[NOTES[0]])
        self.w, self.agreement = rows(own["w"]), rows(own["agreement"])
        self.width = sum([len(theirs.columns[name]) for name in names])
        self.ballot_at, self.counts_at = self.kept_ballots.data - self.kept.data, len(BALLOT)
        self.beta, self.lossy, self.thrifty = settings.beta, settings.lossy, settings.thrifty
        if self.thrifty:
            self.addressee = rows(theirs[speech.ADDRESSEE])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        heard, valid = self.heard, self.valid
        for k in range(first, last):
            slowness = self._note_silences(i, k) if self.lossy else 1.0
            notes(self.notes, k).slowness, patience = slowness, slowness * _LINK_PATIENCE
            for link in range(heard.start[k], heard.stop[k]):
                row, slot = heard.row[link], heard.slot[link]
                if self.thrifty and at(self.addressee, row)[0] == 0:
                    self._keep_beacon(row, slot)
                else:  # only a child's table is ever read
                    child: cython.bint = ballot(self.their_ballots, row).parent == self.agents[k]
                    width = self.width if child else self.ballot_at + self.counts_at
                    copy(at(self.kept, slot), at(self.messages, row), width)
                at(self.valid_for, slot)[0] = patience
            valid.stop[k] = valid.start[k]
            for slot in range(self.every.start[k], self.every.stop[k]):
                valid_for = at(self.valid_for, slot)
                if 0 < valid_for[0] <= patience:
                    valid_for[0] -= 1
                    valid.row[valid.stop[k]] = slot
                    valid.stop[k] += 1
                else:
                    valid_for[0] = 0
            if self.thrifty:
                self._measure_agreement(k)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _note_silences(self, i: cython.int, k: cython.int) -> cython.double:
        """Returns the factor on the agent's waits: 1, unless a link has come back after long."""
        longest = 0.0
        for slot in range(self.every.start[k], self.every.stop[k]):
            unheard, gap = at(self.unheard_for, slot), at(self.longest_gap, slot)
            heard: cython.double = self.arrived[slot]  # a factor, since it is hard to predict
            silence = unheard[0] if unheard[0] > 0 else -1.0
            gap[0] = max(gap[0], heard * min(silence - 1, _LONGEST_GAP))
            unheard[0] = heard + (1 - heard) * (silence + 1)
            if not 0 <= gap[0] <= min(i, _LONGEST_GAP):
                gap[0] = 0
            longest = max(longest, gap[0])
        return max(1.0, _MARGIN * longest / _LINK_PATIENCE)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _keep_beacon(self, row: cython.int, slot: cython.int) -> cython.void:
        """It has no census. The last one holds, unless its sender has moved in the tree."""
        new, old = ballot(self.their_ballots, row), ballot(self.kept_ballots, slot)
        if not (same_root(new, old) and new.parent == old.parent):
            old.complete, old.height, old.counted, old.cold, old.evicted = 0, 0, 0, 0, 0
            count = at(self.kept_ballots, slot) + self.counts_at
            count[0], count[1] = 0, 0
        copy(at(self.kept, slot), at(self.messages, row), self.ballot_at)  # w and stop_at
        old.sender, old.term, old.root, old.stamp = new.sender, new.term, new.root, new.stamp
        old.depth, old.parent, old.locked, old.slack = new.depth, new.parent, new.locked, new.slack
        old.winner_count, old.runner_up_count = new.winner_count, new.runner_up_count

    @cython.cfunc
    def _measure_agreement(self, k: cython.int) -> cython.void:
        """p_k, over the neighbours remembered: one that is silent still holds its w."""
        near, start, stop = 0.0, self.valid.start[k], self.valid.stop[k]
        for link in range(start, stop):
            theirs = at(self.kept, self.valid.row[link])
            near += whole_square(self.work, at(self.w, k), theirs) <= self.beta
        at(self.agreement, k)[0] = near / (stop - start)
