"""One network over all the ranks: the driver, with checkpoints, progress and recovery around it."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING

from dm_mpi.engine.config import Subproblem
from dm_mpi.engine.context import Finished, RunContext
from dm_mpi.engine.driver import Callback, drive
from dm_mpi.engine.snapshot import Snapshot, gather_snapshot

if TYPE_CHECKING:
    from dm_mpi.engine.partition import Partition


class SingleRun:
    """Collective to make and to `finish`. What only the root needs is imported where it is used."""

    def __init__(self, run: RunContext) -> None:
        self._run, comm = run, run.comm
        self._partition: Partition | None = None
        part, snapshot = comm.scatter(comm.on_root(self._hand_out))
        self.simulation = simulation = run.simulation(comm, part, self._partition)
        comm.on_root(lambda: run.folder.open(run.problem, simulation.source.digests, run.held))
        if snapshot is not None:
            simulation.restore(snapshot)
            if comm.is_root and run.folder.checkpoint:
                simulation.history.restore(run.folder.checkpoint.under("log"))
                run.folder.checkpoint = None
        self._callbacks = [Callback(self._show)]
        if every := run.config.scenario.checkpoint_every:
            self._callbacks.append(Callback(self._checkpoint, every))

    def _hand_out(self) -> list[tuple[Subproblem, Snapshot | None]]:
        from dm_mpi.engine import checkpoint

        run, config, kept = self._run, self._run.config, self._run.folder.checkpoint
        grid = config.grid(run.comm.size)
        if (idle := (grid.owners - config.size) * grid.group_size) > 0:
            run.folder.notes.append(
                f"{idle:,} of the {grid.ranks:,} ranks had no agent, and idled."
            )
        self._partition = partition = run.problem.partition(grid, config.scenario.trial, True)
        if kept is None:
            return [(part, None) for part in partition.subproblems(run.problem)]
        checkpoint.check_unchanged(kept, run.problem.stored, run.problem.digests, all_read=False)
        snapshot, layout = checkpoint.snapshot_in(kept), run.plugins.layout
        partition.network.resume(dict(kept.facts["lost"]))
        partition.follow(snapshot.agents)
        return [
            (part, snapshot.part(layout, part.own, grid.coordinates(rank, config.settings.dim)))
            for rank, part in enumerate(partition.subproblems(run.problem))
        ]

    def finish(self) -> Finished | None:
        """The result, on the rank that is the root at the end."""
        finish = self._run_out
        if self._run.config.scenario.survive:
            from dm_mpi.engine.recovery import Recovery

            recovery = Recovery(self._run, self.simulation, self._run_out)
            self._callbacks.append(Callback(recovery.mark))
            finish = recovery.finish
        self._run.start_loop()
        try:
            return finish()
        finally:
            self.simulation.source.close()

    def _run_out(self) -> Finished | None:
        run, simulation = self._run, self.simulation
        with ExitStack() as meanwhile:
            if simulation.source.live and run.comm.is_root and run.folder.path:
                from dm_mpi.engine.watching import Watcher

                meanwhile.enter_context(Watcher(simulation, run.folder.path))
            ended = drive(simulation, run.stop, self._callbacks)
        run.end_loop()
        if ended == "terminated" and not simulation.source.live:
            raise run.interrupted(f"iteration {simulation.iteration:,}", self._checkpoint())
        outcome = simulation.outcome(ended)
        return run.comm.patiently((lambda: run.finished(run.record(outcome))) if outcome else None)

    def _show(self) -> None:
        simulation = self.simulation
        if self._run.comm.is_root:
            self._run.show(
                simulation.iteration, simulation.source.length, simulation.history.remark()
            )

    def _checkpoint(self) -> bool:
        simulation, snapshot = self.simulation, gather_snapshot(self.simulation)

        def keep() -> bool:
            from dm_mpi.engine.checkpoint import snapshot_arrays

            assert snapshot is not None
            assert simulation.partition is not None
            arrays = snapshot_arrays(snapshot, simulation.history)
            lost = simulation.partition.network.losses()
            return self._run.folder.keep(snapshot.iteration, arrays, lost=list(lost.items()))

        return bool(self._run.comm.on_root(keep))
