"""Casting votes, passing them on, and keeping each voter's newest valid one in the `register`.

Two different votes that one voter signed for one iteration prove it a liar. They travel side by
side in a message. Whoever has seen them keeps both for good, and counts that voter no more.
"""

from collections.abc import Callable

import cython
import numpy as np
from cython.cimports.cpython.bytes import PyBytes_FromStringAndSize
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, copy, ints, links, rows
from cython.cimports.dm_mpi.agents.resolution.moments import write_metric
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcmp, memcpy, memset

from dm_mpi.agents import speech
from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import SCALAR, Shape
from dm_mpi.agents.rules.signed import votes
from dm_mpi.agents.rules.signed.votes import Form, PublicKeys, Signer

_VOTER = cython.declare(cython.Py_ssize_t, votes.VOTER)
_ITERATION = cython.declare(cython.Py_ssize_t, votes.ITERATION)
_CONTENT = cython.declare(cython.Py_ssize_t, votes.CONTENT)
_LARGEST = cython.declare(cython.double, votes.LARGEST)


def fields(form: Form, agents: int) -> dict[str, Shape]:
    return {
        "votes": (form.room, form.width),  # the message; a row whose iteration is 0 is empty
        "voted_at": SCALAR,
        "unsent_count": SCALAR,
        "next_new": SCALAR,  # the voters whose turn it is
        "next_old": SCALAR,
        "unsent": (agents,),
        "counts_until": (agents,),
        "named": (agents,),
        "register": (agents, form.width),
        "second_vote": (agents, form.width),  # of those named
    }


@cython.cfunc
def _as_bytes(floats: cython.p_double, count: cython.Py_ssize_t) -> bytes:
    result: bytes = PyBytes_FromStringAndSize(cython.cast(cython.p_char, floats), 8 * count)
    return result


@cython.cclass
class _Registers(CompiledStep):
    block: object
    form: Form
    registers: Rows
    second_votes: Rows
    counts_until: Rows
    named: Rows
    unsent: Rows
    unsent_count: Rows
    voters: cython.Py_ssize_t
    room: cython.Py_ssize_t
    width: cython.Py_ssize_t
    signed_width: cython.Py_ssize_t
    life: cython.double

    def __init__(self, block: Block, form: Form) -> None:
        state = block.state
        self.block, self.form, self.voters = block, form, block.settings.agents
        self.registers, self.second_votes = rows(state["register"]), rows(state["second_vote"])
        self.counts_until, self.named = rows(state["counts_until"]), rows(state["named"])
        self.unsent, self.unsent_count = rows(state["unsent"]), rows(state["unsent_count"])
        self.room, self.width, self.life = form.room, form.width, form.life
        self.signed_width = _CONTENT + form.content

    @cython.cfunc
    @cython.exceptval(check=False)
    def _store(
        self, i: cython.int, k: cython.int, voter: cython.Py_ssize_t, vote: cython.p_double
    ) -> cython.void:
        memcpy(at(self.registers, k) + voter * self.width, vote, 8 * self.width)
        at(self.counts_until, k)[voter] = i + self.life
        at(self.unsent_count, k)[0] += 1 - at(self.unsent, k)[voter]
        at(self.unsent, k)[voter] = 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def _is_sane(self, vote: cython.p_double) -> cython.bint:
        place = _CONTENT
        while place < self.signed_width and fabs(vote[place]) <= _LARGEST:
            place += 1
        sane: cython.bint = place == self.signed_width
        return sane


@cython.final
@cython.cclass
class Cast(_Registers):
    """An agent with data signs its ψ, once in each round. `signers` are by own agent."""

    signers: list[Signer]
    agents: cython.p_int
    psi: Rows
    samples: Rows
    voted_at: Rows
    noise: Rows
    moments: Rows
    scratch: Rows
    dim: cython.Py_ssize_t
    tells_noise: cython.bint
    tells_metric: cython.bint

    def __init__(self, block: Block, form: Form, signers: list[Signer]) -> None:
        super().__init__(block, form)
        state, settings = block.state, block.settings
        self.signers, self.agents, self.dim = signers, ints(block.agents), block.dim
        self.psi, self.samples = rows(state["psi"]), rows(state["samples"])
        self.voted_at, self.scratch = rows(state["voted_at"]), rows(block.scratch)
        self.tells_noise, self.tells_metric = settings.auto_resolution, settings.prediction_distance
        if self.tells_noise:
            self.noise = rows(state["noise"])
        if self.tells_metric:
            self.moments = rows(state["moments"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        due: cython.double = self.form.last_round(i)
        for k in range(first, last):
            if at(self.voted_at, k)[0] < due and at(self.samples, k)[0] > 0:
                at(self.voted_at, k)[0] = due
                self._cast(i, k, due)

    @cython.cfunc
    def _cast(self, i: cython.int, k: cython.int, due: cython.double) -> cython.void:
        vote, dim = at(self.scratch, 1), self.dim
        memset(vote, 0, 8 * self.width)
        vote[_VOTER], vote[_ITERATION] = self.agents[k], due
        copy(vote + _CONTENT, at(self.psi, k), dim)
        if self.tells_noise:
            vote[_CONTENT + dim] = at(self.noise, k)[0]
        if self.tells_metric:
            write_metric(vote + _CONTENT + dim + self.tells_noise, at(self.moments, k), dim)
        if self._is_sane(vote) and at(self.named, k)[self.agents[k]] == 0:
            whole = self.signers[k].signed(_as_bytes(vote, self.signed_width))
            memcpy(vote, cython.cast(cython.p_char, whole), 8 * self.width)
            self._store(i, k, self.agents[k], vote)


@cython.final
@cython.cclass
class Speak(_Registers):
    """Fill the message with votes not yet passed on, and then with old ones, which heals losses.

    Voters take turns, so none can starve the rest.
    """

    message: Rows
    next_new: Rows
    next_old: Rows
    length: Rows
    repeats: cython.Py_ssize_t
    bits: cython.double

    def __init__(self, block: Block, form: Form) -> None:
        super().__init__(block, form)
        state = block.state
        self.message, self.length = rows(state["votes"]), rows(state[speech.LENGTH])
        self.next_new, self.next_old = rows(state["next_new"]), rows(state["next_old"])
        self.repeats, self.bits = 2 if block.settings.steady_links else form.room, form.bits

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            used: cython.Py_ssize_t = self._add_old(i, k, self._add_new(k))
            memset(at(self.message, k) + used * self.width, 0, 8 * (self.room - used) * self.width)
            at(self.length, k)[0] = 16 + used * self.bits

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_new(self, k: cython.int) -> cython.Py_ssize_t:
        unsent, waiting = at(self.unsent, k), at(self.unsent_count, k)
        voter = cython.cast(cython.Py_ssize_t, at(self.next_new, k)[0])
        used: cython.Py_ssize_t = 0
        while waiting[0] > 0:
            if unsent[voter] != 0:
                if used + 1 + at(self.named, k)[voter] > self.room:
                    break
                used = self._add(k, voter, used)
                unsent[voter], waiting[0] = 0, waiting[0] - 1
            voter = voter + 1 if voter + 1 < self.voters else 0
        at(self.next_new, k)[0] = voter
        return used

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_old(self, i: cython.int, k: cython.int, used: cython.Py_ssize_t) -> cython.Py_ssize_t:
        voter = cython.cast(cython.Py_ssize_t, at(self.next_old, k)[0])
        for _ in range(self.voters):
            if used + 1 + at(self.named, k)[voter] > self.repeats:
                break
            if i < at(self.counts_until, k)[voter] or at(self.named, k)[voter] != 0:
                used = self._add(k, voter, used)
            voter = voter + 1 if voter + 1 < self.voters else 0
        at(self.next_old, k)[0] = voter
        return used

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(
        self, k: cython.int, voter: cython.Py_ssize_t, used: cython.Py_ssize_t
    ) -> cython.Py_ssize_t:
        row, place = at(self.message, k) + used * self.width, voter * self.width
        memcpy(row, at(self.registers, k) + place, 8 * self.width)
        if at(self.named, k)[voter] == 0:
            return used + 1
        memcpy(row + self.width, at(self.second_votes, k) + place, 8 * self.width)
        return used + 2


@cython.final
@cython.cclass
class Listen(_Registers):
    """Take in the votes that are news and are valid.

    An honest agent passes on no others. So a neighbour that sends a forged, malformed or future
    vote is `shunned` for good, which bounds the signatures that a liar can make an agent check.
    """

    verifies: Callable[[int, bytes], bool]
    heard: Links
    messages: Rows
    shunned: Rows
    array: object
    last_valid: Rows  # by voter, to spare this rank's other agents the call that finds it again

    def __init__(self, block: Block, form: Form, keys: PublicKeys) -> None:
        super().__init__(block, form)
        inbox = block.inboxes[0]
        self.heard, self.messages = links(inbox.heard), rows(inbox.messages["votes"])
        self.verifies, self.shunned = keys.verifies, rows(block.link_state["shunned"])
        self.array = np.zeros((self.voters, form.width))
        self.last_valid = rows(self.array)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            for link in range(self.heard.start[k], self.heard.stop[k]):
                row, shunned = self.heard.row[link], at(self.shunned, self.heard.slot[link])
                if row != k and shunned[0] == 0:
                    shunned[0] = not self._read(i, k, at(self.messages, row))

    @cython.cfunc
    def _read(self, i: cython.int, k: cython.int, message: cython.p_double) -> cython.bint:
        """Returns whether an honest agent could have sent it."""
        for place in range(self.room):
            vote = message + place * self.width
            if vote[_ITERATION] == 0:
                continue
            if not (0 <= vote[_VOTER] < self.voters and 0 < vote[_ITERATION] <= i):
                return False
            voter = cython.cast(cython.Py_ssize_t, vote[_VOTER])
            if at(self.named, k)[voter] != 0:
                continue
            held = at(self.registers, k) + voter * self.width
            if place + 1 < self.room and self._contradict(vote, vote + self.width):
                if not (self._is_valid(vote) and self._is_valid(vote + self.width)):
                    return False
                self._name(i, k, voter, vote, vote + self.width)
            elif vote[_ITERATION] > held[_ITERATION] or self._contradict(vote, held):
                if not self._is_valid(vote):
                    return False
                if vote[_ITERATION] > held[_ITERATION]:
                    self._store(i, k, voter, vote)
                else:
                    self._name(i, k, voter, vote, held)
        return True

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _contradict(self, a: cython.p_double, b: cython.p_double) -> cython.bint:
        """Another signature on the same statement is no contradiction."""
        alike: cython.bint = a[_VOTER] == b[_VOTER] and a[_ITERATION] == b[_ITERATION]
        return alike and memcmp(a, b, 8 * self.signed_width) != 0

    @cython.cfunc
    def _is_valid(self, vote: cython.p_double) -> cython.bint:
        """Votes bear only the iterations of rounds, so a liar has no more of them than others."""
        voter = cython.cast(cython.int, vote[_VOTER])
        if memcmp(vote, at(self.last_valid, voter), 8 * self.width) == 0:
            return True
        valid: cython.bint = (
            voter == vote[_VOTER]
            and self._is_sane(vote)
            and self.form.last_round(cython.cast(cython.int, vote[_ITERATION])) == vote[_ITERATION]
            and self.verifies(voter, _as_bytes(vote, self.width))
        )
        if valid:
            memcpy(at(self.last_valid, voter), vote, 8 * self.width)
        return valid

    @cython.cfunc
    @cython.exceptval(check=False)
    def _name(
        self,
        i: cython.int,
        k: cython.int,
        voter: cython.Py_ssize_t,
        vote: cython.p_double,
        other: cython.p_double,
    ) -> cython.void:
        memcpy(at(self.second_votes, k) + voter * self.width, other, 8 * self.width)
        self._store(i, k, voter, vote)
        at(self.named, k)[voter], at(self.counts_until, k)[voter] = 1, 0
