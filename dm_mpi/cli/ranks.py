"""What each process of a command does before and after its work."""

import os
import signal
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from dm_mpi.comm.launch_facts import ONE_THREAD, is_first
from dm_mpi.errors import InputError, RunError

if TYPE_CHECKING:
    from dm_mpi.comm.team import Team

Stop = Callable[[], bool]


def on_every_rank(work: Callable[["Team", Stop], None]) -> int:
    """Join the job, call `work(team, stop)`, and return the exit status.

    `stop` answers whether a signal has asked the job to end. One rank reports an error.
    """
    for name, value in ONE_THREAD.items():  # before NumPy loads
        os.environ.setdefault(name, value)
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, lambda received, _: signals.append(received))
    from dm_mpi.comm.joining import joined

    try:
        with joined() as team:
            status = _reported(lambda: work(team, lambda: bool(signals)), team)
    except InputError as error:  # there is no team
        if is_first():
            print(f"dm-mpi: {error}", file=sys.stderr, flush=True)
        else:
            time.sleep(5)  # or the launcher might end the first process before it speaks
        return 2
    except KeyboardInterrupt:
        return 130
    return status


def _reported(work: Callable[[], None], team: "Team") -> int:
    try:
        work()
    except (InputError, RunError) as error:
        if team.size > 1 and not error.everywhere:
            raise
        if team.is_root:
            print(f"dm-mpi: {error}", file=sys.stderr, flush=True)
        # A launcher ends the job when the first rank fails, so none may leave before the message.
        team.any(False)
        return 2 if isinstance(error, InputError) else 1
    return 0
