"""What each process of a command does before and after its work."""

import gc
import importlib
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from dm_mpi.comm import milestones
from dm_mpi.comm.launch_facts import ONE_THREAD, is_first
from dm_mpi.errors import InputError, RunError

if TYPE_CHECKING:
    from dm_mpi.comm.communicator import Communicator

Stop = Callable[[], bool]


def check_ranks(asked: int | None, launched: int | None = None) -> None:
    if asked is not None and asked < 1:
        raise InputError(f"-n must be at least 1, not {asked}.")
    if launched and asked not in (None, launched):
        raise InputError(f"-n {asked} contradicts the launcher's {launched} ranks. Leave it out.")


def on_every_rank(work: Callable[["Communicator", Stop], None]) -> int:
    """Join the job, call `work(comm, stop)`, and return the exit status.

    `stop` answers whether a signal has asked the job to end. One rank reports an error.
    """
    for name, value in ONE_THREAD.items():  # before NumPy loads
        os.environ.setdefault(name, value)
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, lambda received, _: signals.append(received))
    _load_engine()
    from dm_mpi.comm.joining import joined

    try:
        with joined() as comm:
            if comm.is_root:
                milestones.report(milestones.JOINED)
            status = _reported(lambda: work(comm, lambda: bool(signals)), comm)
            if comm.is_root:
                milestones.report(status)
    except InputError as error:  # the ranks never met
        if is_first():
            print(f"dm-mpi: {error}", file=sys.stderr, flush=True)
        else:
            time.sleep(5)  # or the launcher might end the first process before it speaks
        return 2
    except KeyboardInterrupt:
        return 130
    return status


def _load_engine() -> None:
    """Modules are never garbage. Searching them for it slows every rank's start and end."""
    gc.disable()
    try:
        importlib.import_module("dm_mpi.engine.execute")
    finally:
        gc.freeze()
        gc.enable()


def _reported(work: Callable[[], None], comm: "Communicator") -> int:
    try:
        work()
    except (InputError, RunError) as error:
        if comm.size > 1 and not error.everywhere:
            raise
        if comm.is_root:
            print(f"dm-mpi: {error}", file=sys.stderr, flush=True)
        # A launcher ends the job when the first rank fails, so none may leave before the message.
        comm.any(False)
        return 2 if isinstance(error, InputError) else 1
    return 0
