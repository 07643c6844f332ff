"""Spells of dissent: from when to when an agent's ψ was beyond the resolution from its w.

An estimate near the resolution crosses it to and fro. So a spell ends only once the agent has
been back within the resolution for a whole memory, or within half of it for a quarter of one.
"""

from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import doubles, ints
from cython.cimports.dm_mpi.metrics.seen import Account, Seen, Spell
from cython.cimports.libc.math import NAN, fabs, isnan, sqrt

from dm_mpi.arrays import Arrays, Floats, Ints

COLUMNS = (
    "agent",
    "first",
    "last",
    "first_time",
    "last_time",
    "distance",  # the greatest, once the estimate was warm
    "from_start",  # whether the agent had hardly been seen to agree before
    "samples",
    "excess",  # the mean of reading − prediction
    "swing",  # the slope of the reading against the prediction
    "spread",  # the standard deviation of the prediction
    "stuck_at",  # the reading, if it repeated for half of the spell up to its end
    "stuck_from",  # the iteration of its first repeat
    "stuck_time",
    "lately",  # the mean of |reading − prediction| over about the last 32
    "warm",
    "ended_at",
)
MOST_ENDED = 100_000

_WIDTH = cython.sizeof(Account) // 8
_READ_AT = len(COLUMNS) + 3


class Spells:
    """Its arrays are replaced and never changed, so a shallow copy keeps an earlier state."""

    def __init__(self, agents: int, memory: float) -> None:
        self._memory, self._accounts = memory, np.zeros((agents, _WIDTH))
        self._accounts[:, 0] = np.arange(agents)
        self._ended = np.empty((0, len(COLUMNS)))
        self.dropped = 0
        """How many of the earliest to end are no longer kept."""

    def add(self, start: int, times: Floats, pieces: Sequence[tuple[Ints, Floats]]) -> None:
        """Take in a batch from iteration `start` on: each rank's agents, and their `Readout`."""
        accounts, ended = self._accounts.copy(), list[list[float]]()
        for agents, seen in pieces:
            _follow(accounts, agents, seen, start, times, self._memory, ended)
        self._accounts = accounts
        if ended:
            ended.sort(key=lambda row: (row[len(row) - 1], row[0]))
            every = np.concatenate([self._ended, ended])
            self.dropped += max(0, len(every) - MOST_ENDED)
            self._ended = every[-MOST_ENDED:]

    def table(self) -> Arrays:
        """The `COLUMNS` of every spell so far. One that is still open has `ended_at` 0."""
        spells = self._accounts[:, : len(COLUMNS)]
        rows = np.concatenate([self._ended, spells[spells[:, 1] > 0]])
        return dict(zip(COLUMNS, rows.T, strict=True))

    def last_read(self) -> tuple[Floats, Floats]:
        """By agent, the iteration of its last reading or 0, and that iteration's time."""
        return self._accounts[:, _READ_AT], self._accounts[:, _READ_AT + 1]

    def stored(self) -> Arrays:
        return {"accounts": self._accounts, "ended": self._ended, "dropped": np.array(self.dropped)}

    def restore(self, arrays: Arrays) -> None:
        self._accounts, self._ended = arrays["accounts"], arrays["ended"]
        self.dropped = int(arrays["dropped"])


@cython.cfunc
def _follow(
    accounts: Floats,
    agents: Ints,
    batch: Floats,
    start: cython.int,
    times: Floats,
    memory: cython.double,
    ended: list[list[float]],
) -> cython.void:
    every = cython.cast(cython.pointer[Account], doubles(accounts))
    seen = cython.cast(cython.pointer[Seen], doubles(batch))
    agent, time = ints(agents), doubles(times)
    count: cython.int = len(batch)
    size: cython.Py_ssize_t = len(agents)
    for row in range(count):
        i: cython.double = start + row
        for k in range(size):
            account = every + agent[k]
            spell: cython.pointer[Spell] = cython.address(account.spell)
            dissents: cython.bint = seen.distance > seen.resolution
            if dissents and spell.first == 0:
                spell.first, spell.first_time = i, time[row]
                spell.warm = account.count = 0
                spell.from_start = account.backed <= min(memory, i) / 8
                account.mean_p = account.mean_e = account.sum_pp = account.sum_pe = 0
            if not isnan(seen.reading):
                _note_reading(account, seen, i, time[row])
            if dissents:
                _extend(account, seen, i, time[row])
            elif seen.distance <= seen.resolution:
                account.backed += seen.warm
                account.calm += 4 if 2 * seen.distance <= seen.resolution else 1
                if spell.first > 0 and account.calm >= min(memory, i):
                    if spell.warm:  # else ψ was only on its way from zero
                        values = cython.cast(cython.p_double, spell)
                        ended.append([*[values[m] for m in range(len(COLUMNS) - 1)], i])
                    spell.first = 0
            seen += 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _note_reading(
    account: cython.pointer[Account],
    seen: cython.pointer[Seen],
    i: cython.double,
    time: cython.double,
) -> cython.void:
    account.repeats = account.repeats + 1 if seen.reading == account.last_reading else 1
    if account.repeats == 2:
        account.repeated_at, account.repeated_time = i, time
    account.last_reading, account.read_at, account.read_time = seen.reading, i, time
    error: cython.double = seen.reading - seen.predicted
    if isnan(error):
        return
    if account.usual_error > 0:  # One wild reading must not decide the mean.
        most: cython.double = 10 * account.usual_error
        most = 2 * seen.distance if 2 * seen.distance > most else most
        error = max(-most, min(error, most))
    account.usual_error += (fabs(error) - account.usual_error) * 0.03125
    if account.spell.first > 0:
        account.count += 1
        step: cython.double = seen.predicted - account.mean_p
        account.mean_p += step / account.count
        account.mean_e += (error - account.mean_e) / account.count
        account.sum_pp += step * (seen.predicted - account.mean_p)
        account.sum_pe += step * (error - account.mean_e)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _extend(
    account: cython.pointer[Account],
    seen: cython.pointer[Seen],
    i: cython.double,
    time: cython.double,
) -> cython.void:
    spell: cython.pointer[Spell] = cython.address(account.spell)
    spell.distance = max(spell.distance, seen.distance) if spell.warm else seen.distance
    spell.last, spell.last_time, spell.warm, account.calm = i, time, seen.warm, 0
    spell.samples, spell.excess = account.count, account.mean_e if account.count else NAN
    spell.swing = 1 + account.sum_pe / account.sum_pp if account.sum_pp > 0 else NAN
    spell.spread = sqrt(account.sum_pp / account.count) if account.count else NAN
    spell.stuck_from, spell.stuck_time = account.repeated_at, account.repeated_time
    spell.lately = account.usual_error
    stuck: cython.bint = account.repeats >= max(10.0, account.count / 2)
    spell.stuck_at = account.last_reading if stuck else NAN
