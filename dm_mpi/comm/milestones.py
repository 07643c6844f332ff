"""How a job tells the `dm-mpi` that launched it how far it has come.

An mpirun may wait for ever on ranks that never start, and exit 0 when all have been killed.
Milestones are lines of standard output, which reaches the launcher from any host.
"""

import os
import re
from contextlib import suppress

TOKEN = "DM_MPI_JOB"
"""The launcher sets this variable to a random word, which marks the lines that are meant for it."""

JOINED = "joined"
LIVE = "live"
"""The run has no end of its own, so Ctrl-C should let it write its results."""


def report(milestone: str | int) -> None:
    """`JOINED` once all ranks have met, and the job's exit status at its end."""
    if token := os.environ.get(TOKEN):
        with suppress(OSError):
            os.write(1, f"<{token} {milestone}>\n".encode())


class Milestones:
    """The launcher's side."""

    def __init__(self) -> None:
        self.token = os.urandom(8).hex()
        self.joined = self.live = False
        self.status: int | None = None
        self._pattern = re.compile(rf"<{self.token} (\w+)>\r?\n".encode())

    def take_from(self, lines: bytes) -> bytes:
        """Note the milestones in some whole lines of output, and return the rest."""
        for milestone in self._pattern.findall(lines):
            self.joined = True
            self.live |= milestone == LIVE.encode()
            if milestone.isdigit():
                self.status = max(self.status or 0, int(milestone))
        return self._pattern.sub(b"", lines)
