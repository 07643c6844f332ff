"""Live samples from a named pipe for each agent."""

from __future__ import annotations

from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.driver import Stop
from dm_mpi.engine.reading_options import columns, dialect
from dm_mpi.errors import InputError
from dm_mpi.formats.streams.live import LiveFeed, Sample
from dm_mpi.scenario import Scenario
from dm_mpi.world.sources.base import Source
from dm_mpi.world.sources.recorded import Measured


class PipesInStep(Measured):
    """Pipes advance in step: an iteration starts when every open pipe has given a row."""

    live = open_ended = True

    def __init__(
        self, scenario: Scenario, comm: Communicator, names: list[str], stop: Stop
    ) -> None:
        super().__init__(scenario.iterations)
        self._comm, self._timeout, self._stop = comm, scenario.pipe_timeout, stop
        self._pipes = LiveFeed(
            scenario.data, columns(scenario), names, dialect(scenario), self._timeout, self._waiting
        )
        self.notes = self._pipes.notes
        self._recent: dict[int, Sample] = {}  # after a rank dies, an iteration may be done again

    def _waiting(self) -> bool:
        self._comm.pulse[0] += 1
        return self._stop()

    def samples(self, iterations: range) -> str | None:
        (i,), error = iterations, None
        if i not in self._recent:
            self._recent.pop(i - 3, None)
            try:
                self._recent[i] = self._pipes.next()
            except InputError as refusal:
                error = refusal
        sample = self._recent.get(i)
        with self._comm.allowing(self._timeout):
            refused, stopped, silent, flowing = self._comm.any(
                sample is None,
                self._stop(),
                bool(sample and sample.silent),
                bool(sample and not sample.ended),
                slow=True,
            )
        if refused or sample is None:
            raise next(filter(None, self._comm.allgather(error))).on_every_rank()
        if stopped:
            return "terminated"
        if silent:
            wait = f"{self._timeout:g} s (--pipe-timeout)"
            self.notes += [
                f"The pipe of agent {name!r} was silent for {wait}." for name in sample.silent
            ]
            return "silent"
        self.replay.load(i, sample.values[None])
        return None if flowing else "finished"

    def close(self) -> None:
        self._pipes.close()


def open_pipes(scenario: Scenario, comm: Communicator, names: list[str], stop: Stop) -> Source:
    if scenario.checkpoint_every or scenario.resume:
        cause = "cannot be read again"
        cure = "Leave out --checkpoint-every and --resume, add --tick"
    elif scenario.ranks_per_agent > 1:
        cause, cure = "have one reader each", "Leave out --ranks-per-agent"
    else:
        return comm.patiently(lambda: PipesInStep(scenario, comm, names, stop))
    raise InputError(
        f"--data {scenario.data} names pipes, which {cause}. {cure}, or record to files."
    ).on_every_rank()
