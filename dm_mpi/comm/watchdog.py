"""End a job in which nothing moves any more: a peer is frozen, cut off or dead."""

import threading
from collections.abc import Callable

from dm_mpi.arrays import Ints

USUAL_TIMEOUT_S = 60.0
_TICK_S = 0.5


class Watchdog(threading.Thread):
    """It counts its own ticks, not the clock, so that suspending the whole job is harmless."""

    def __init__(
        self, pulse: Ints, rank: int, timeout: float, abort: Callable[[str], None]
    ) -> None:
        super().__init__(daemon=True)
        self.timeout = timeout
        self.ended = threading.Event()
        self._pulse, self._rank, self._abort = pulse, rank, abort

    def run(self) -> None:
        seen, still = -1, 0.0
        while not self.ended.wait(_TICK_S):
            pulse = int(self._pulse[0])
            seen, still = pulse, still + _TICK_S if pulse == seen else 0.0
            # Later ranks wait a little longer, so that usually only one speaks.
            if still >= self.timeout + 2 * min(self._rank, 2):
                self._abort(
                    f"rank {self._rank} made no progress for {self.timeout:g} s: a peer is frozen, "
                    "cut off or dead. Finish the run with --resume DIR. If the job is only slow, "
                    "or a rank comes late, raise --timeout."
                )
