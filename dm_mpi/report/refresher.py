"""The process that keeps a live run's files current. It answers each record with its cost."""

import pickle
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.folder import write_columns, write_summary
from dm_mpi.formats.record import DISSENT
from dm_mpi.formats.record_spells import dissent_of
from dm_mpi.report.page import write_report


def serve(folder: Path) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # which leaves no partial file
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):  # the run has gone
        while True:
            record, with_page = pickle.load(sys.stdin.buffer)
            began = time.process_time()
            with suppress(InputError, RunError):  # the run's last write reports a lasting fault
                if dissent := dissent_of(record):
                    write_columns(folder / DISSENT, dissent)
                write_summary(folder, record.summary)
                if with_page:
                    write_report(folder, record)
            print(time.process_time() - began, flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
