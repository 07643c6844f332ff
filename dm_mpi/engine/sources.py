"""Open a rank's source of samples. Each opener is collective, and imports only what it needs."""

from collections.abc import Callable

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.config import Config, Subproblem
from dm_mpi.engine.driver import Stop
from dm_mpi.world.sources.base import Source
from dm_mpi.world.sources.simulated import Simulated


def _simulated(config: Config, comm: Communicator, part: Subproblem, stop: Stop) -> Source:
    assert part.truth is not None
    coordinates = config.grid(comm.size).coordinates(comm.rank, config.settings.dim)
    if callable(function := config.scenario.samples):
        from dm_mpi.engine.sampler import Sampled

        return Sampled(part.truth, part.own, coordinates, function, comm)
    return Simulated(part.truth, part.own, coordinates)


def _table(config: Config, comm: Communicator, part: Subproblem, stop: Stop) -> Source:
    from dm_mpi.world.sources.recorded import Recorded

    assert part.readings is not None
    return Recorded(part.readings, part.readings.length, config.scenario.iterations, config.run_on)


def _files(config: Config, comm: Communicator, part: Subproblem, stop: Stop) -> Source:
    from dm_mpi.engine.agent_files import open_files
    from dm_mpi.engine.pipes import open_pipes
    from dm_mpi.formats.readings.agent_files import is_live

    (live,) = comm.any(comm.patiently(lambda: is_live(config.scenario.data, part.names)))
    if live:
        return open_pipes(config.scenario, comm, part.names, stop)
    return open_files(config, comm, part.names)


def _ticks(config: Config, comm: Communicator, part: Subproblem, stop: Stop) -> Source:
    from dm_mpi.engine.live.ticks import Ticks

    return Ticks(config, comm, part, stop)


def _log(config: Config, comm: Communicator, part: Subproblem, stop: Stop) -> Source:
    from dm_mpi.engine.live.logged import Logged

    return Logged(config, comm, part)


SOURCES: dict[str, Callable[[Config, Communicator, Subproblem, Stop], Source]] = {
    "simulated": _simulated,
    "table": _table,
    "files": _files,
    "ticks": _ticks,
    "log": _log,
}
