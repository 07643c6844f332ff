"""Recorded samples from a file for each agent. Every rank reads its own."""

from __future__ import annotations

import threading
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import numpy as np

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.config import Config
from dm_mpi.engine.reading_options import columns, dialect, file_digest
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.agent_files import read_agent_files
from dm_mpi.formats.readings.patterns import agent_path
from dm_mpi.scenario import Scenario
from dm_mpi.world.samples import Readings
from dm_mpi.world.sources.base import Source
from dm_mpi.world.sources.recorded import Recorded


def open_files(config: Config, comm: Communicator, names: list[str]) -> Source:
    scenario = config.scenario
    readings = _read_aligned(scenario, comm, names)
    leads = config.grid(comm.size).leads(comm.rank)
    digest = comm.patiently(lambda: _files_digest(scenario.data, names if leads else []))
    found = comm.allgather((readings.length, len(readings.values), digest))
    lengths, counts, digests = zip(*found, strict=True)
    if not sum(counts):
        raise InputError(
            f"--data {scenario.data}: no agent has a file with a whole sample. Check the pattern; "
            "{agent} stands for an agent's name in the graph."
        ).on_every_rank()
    source = Recorded(readings, max(lengths), scenario.iterations)
    source.notes, source.digests = list(readings.notes), {"data": f"{sum(digests):x}"}
    return source


def _files_digest(pattern: str, names: list[str]) -> int:
    """A sum over files, so that it does not depend on who reads which."""
    paths = (agent_path(pattern, name) for name in names)
    return sum(
        int(file_digest(path), 16) * (1 + int.from_bytes(name.encode(errors="replace")))
        for name, path in zip(names, paths, strict=True)
        if path.is_file()
    )


def _read_aligned(scenario: Scenario, comm: Communicator, names: list[str]) -> Readings:
    """The reader pauses to have its times aligned. Only this thread may use the comm for that."""
    own_times: Future[Any] = Future()
    all_times: Future[Any] = Future()
    readings: Future[Readings] = Future()

    def align(times: Any) -> Any:
        own_times.set_result(times)
        return all_times.result()

    def read() -> None:
        try:
            table = columns(scenario)
            readings.set_result(
                read_agent_files(scenario.data, table, names, dialect(scenario), align)
            )
        except BaseException as error:
            readings.set_exception(error)

    threading.Thread(target=read, daemon=True).start()
    if scenario.time_column is not None:
        comm.patiently(lambda: wait([own_times, readings], return_when=FIRST_COMPLETED))
        times = comm.gather(own_times.result() if own_times.done() else np.empty(0))
        all_times.set_result(comm.broadcast(np.unique(np.concatenate(times)) if times else None))
    result = comm.patiently(readings.result)
    assert result is not None
    return result
