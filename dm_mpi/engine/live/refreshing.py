"""Keep summary.json, dissent.csv and report.html current, without holding up a tick.

Another process draws the page: on a thread it would starve the listeners of the interpreter.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from dm_mpi.formats.record import Record

_LEAST_PAUSE_S = 1.0
_USUAL_SHARE, _SHARE_AFTER_AN_EVENT = 0.005, 0.1
"""Of a core: for the tables, and as much again for the page."""


def _environment() -> dict[str, str]:
    """Without what would make the process pass for a rank."""
    own = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMI"))}
    return own | {"PYTHONPATH": os.pathsep.join(sys.path)}


class _Pace:
    def __init__(self) -> None:
        self.last, self.cost, self.has_news = -math.inf, 0.0, False

    def is_due(self) -> bool:
        share = _SHARE_AFTER_AN_EVENT if self.has_news else _USUAL_SHARE
        return time.monotonic() >= self.last + max(_LEAST_PAUSE_S, self.cost / share)

    def begin(self) -> None:
        self.last, self.has_news = time.monotonic(), False


class Refresher:
    def __init__(self, folder: Path, wants_page: bool) -> None:
        self._command = [sys.executable, "-P", "-m", "dm_mpi.report.refresher", str(folder)]
        self._wants_page = wants_page
        self._tables, self._page = _Pace(), _Pace()
        self._process: subprocess.Popen[bytes] | None = None
        self._sending = threading.Thread()

    def note_event(self) -> None:
        self._tables.has_news = self._page.has_news = True

    def is_due(self) -> bool:
        return self._tables.is_due() and not self._sending.is_alive()

    def write(self, record: Record, cost: float) -> None:
        """`cost` is the CPU time that it took to make the record. This returns at once."""
        with_page = self._wants_page and self._page.is_due()
        self._tables.begin()
        if with_page:
            self._page.begin()
        if self._process is None or self._process.poll() is not None:
            self.close()
            with suppress(OSError):
                self._process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=_environment(),
                    start_new_session=True,  # out of Ctrl-C's reach
                )
        if self._process:
            job = self._process, record, with_page, cost
            self._sending = threading.Thread(target=self._send, args=job, daemon=True)
            self._sending.start()

    def _send(
        self, process: subprocess.Popen[bytes], record: Record, with_page: bool, cost: float
    ) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        began = time.thread_time()
        try:
            pickle.dump((record, with_page), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            drawing = float(process.stdout.readline())
        except (OSError, ValueError):  # It has died. Starting another is costly too.
            self._tables.cost = 1.0
            return
        self._tables.cost = cost + time.thread_time() - began + drawing * (not with_page)
        if with_page:
            self._page.cost = drawing

    def close(self) -> None:
        """Nothing is written after this."""
        if process := self._process:
            process.terminate()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
            if self._sending.is_alive():
                self._sending.join()
            with suppress(OSError):
                process.__exit__(None, None, None)
        self._process = None
