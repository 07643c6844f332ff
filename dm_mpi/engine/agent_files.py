"""Recorded samples from a file for each agent. Every rank reads its own."""

from __future__ import annotations

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.config import Config
from dm_mpi.engine.reading_options import columns, dialect, file_digest
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.agent_files import AgentFiles, FileFacts
from dm_mpi.formats.readings.patterns import agent_path
from dm_mpi.world.sources.base import Source
from dm_mpi.world.sources.recorded import Recorded


def open_files(config: Config, comm: Communicator, names: list[str]) -> Source:
    scenario = config.scenario
    leads = config.grid(comm.size).leads(comm.rank)
    files = comm.patiently(
        lambda: AgentFiles(scenario.data, columns(scenario), names, dialect(scenario))
    )
    each = comm.gather(files.facts if leads else FileFacts.merged([]))
    facts = comm.broadcast(FileFacts.merged(each) if each else None)
    readings = comm.patiently(lambda: files.readings(facts))
    digest = comm.patiently(lambda: _files_digest(scenario.data, names if leads else []))
    counts, digests = zip(*comm.allgather((len(readings.values), digest)), strict=True)
    if not sum(counts):
        raise InputError(
            f"--data {scenario.data}: no agent has a file with a whole sample. Check the pattern; "
            "{agent} stands for an agent's name in the graph."
            + "".join(f" {n}" for n in facts.refusals)
        ).on_every_rank()
    source = Recorded(readings, readings.length, scenario.iterations, config.run_on)
    source.notes = [*files.notes, *readings.notes]
    source.digests = {"data": f"{sum(digests):x}"}
    return source


def _files_digest(pattern: str, names: list[str]) -> int:
    """A sum over files, so that it does not depend on who reads which."""
    paths = (agent_path(pattern, name) for name in names)
    return sum(
        int(file_digest(path), 16) * (1 + int.from_bytes(name.encode(errors="replace")))
        for name, path in zip(names, paths, strict=True)
        if path.is_file()
    )
