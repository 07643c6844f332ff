"""One run in fresh processes: its timing, and each rank's peak memory before and after it."""

from functools import partial
from typing import Any

from serving import Answer, peak_bytes, serve

from dm_mpi import Scenario
from dm_mpi.comm.communicator import Communicator
from dm_mpi.comm.joining import joined
from dm_mpi.engine.execute import execute


def measure(
    comm: Communicator, scenario: dict[str, Any], first: dict[str, Any] | None = None
) -> Answer:
    """Not through `decide`, which would hand every rank a copy of the whole result."""
    if first:
        execute(lambda: Scenario(**first), comm)
    idle = peak_bytes()
    finished = execute(lambda: Scenario(**scenario), comm)
    peak = peak_bytes()
    timing = finished.record.summary["timing"] if finished else {}
    return {**timing, "idle": comm.gather(idle), "peak": comm.gather(peak)}


if __name__ == "__main__":
    with joined() as everyone:
        serve(partial(measure, everyone), everyone.is_root)
