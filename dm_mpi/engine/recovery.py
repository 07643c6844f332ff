"""Outlive dead ranks: go back to the start of a batch, and treat their agents as failed."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from dm_mpi.engine.context import Finished, RunContext
from dm_mpi.engine.simulation import Simulation
from dm_mpi.engine.snapshot import Snapshot
from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.lock import locked
from dm_mpi.metrics.history import History


class Recovery:
    """Collective to make. Any rank may become the root, so each gets what the root holds."""

    def __init__(
        self, run: RunContext, simulation: Simulation, run_out: Callable[[], Finished | None]
    ) -> None:
        comm, held = run.comm, None
        if comm.is_root:
            if not comm.can_survive():
                run.folder.warn(
                    "--survive needs Open MPI 5's mpirun --with-ft ulfm, which `dm-mpi run -n "
                    "RANKS` passes. Here a dead rank ends the job; finish it with --resume "
                    f"{run.folder.path}."
                )
            problem = replace(run.problem, readings=None)
            held = problem, run.folder, simulation.partition, simulation.history
        copies = comm.broadcast(held)
        if not comm.is_root:
            run.problem, run.folder, simulation.partition, simulation.history = copies
        self._run, self._simulation, self._run_out = run, simulation, run_out
        self._owner, self._owners = comm.rank, comm.size
        self._lost_at: dict[int, int] = {}
        self._marks: dict[int, tuple[Snapshot, History]] = {}
        self.mark()

    def mark(self) -> None:
        """Remember this point, and the one before: a rank may be one batch ahead of another."""
        simulation = self._simulation
        earlier = sorted(i for i in self._marks if i < simulation.iteration)[-1:]
        self._marks = {i: self._marks[i] for i in earlier}
        self._marks[simulation.iteration] = simulation.snapshot(), copy.copy(simulation.history)

    def finish(self) -> Finished | None:
        """Collective. Run to the end, and again among the survivors each time that a rank dies."""
        recovering = False
        while True:
            try:
                if recovering:
                    self._recover()
                return self._run_out()
            except Exception as error:
                if not self._simulation.comm.lost_a_rank(error):
                    raise
                recovering = True

    def _recover(self) -> None:
        simulation, comm = self._simulation, self._simulation.comm
        assert simulation.partition is not None
        comm.shrink()
        if comm.is_root and self._run.folder.path:
            with suppress(InputError):  # refused if this rank has been the root all along
                self._run.held.enter_context(locked(self._run.folder.path))
        accounts = comm.allgather((self._owner, max(self._marks), self._lost_at))
        survivors, marks, known = zip(*accounts, strict=True)
        iteration = min(marks)
        self._lost_at = {
            owner: min(iteration + 1, *(lost.get(owner, iteration + 1) for lost in known))
            for owner in range(self._owners)
            if owner not in survivors
        }
        simulation.partition.lose(self._lost_at, survivors)
        if len(simulation.partition.network.lost) == simulation.config.size:
            raise RunError("every rank that had agents has died.").on_every_rank()

        self._marks = {i: mark for i, mark in self._marks.items() if i <= iteration}
        snapshot, history = self._marks[iteration]
        simulation.restore(snapshot)  # links may depend on the state,
        simulation.rewire()
        simulation.restore(snapshot)  # and may include some that had gone since
        simulation.history, simulation.block.failure = copy.copy(history), None
