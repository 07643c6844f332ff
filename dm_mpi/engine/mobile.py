"""Keep the communicator wide enough for agents that move.

It links agents well beyond radio range, and is rebuilt before a pair could slip through.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents.steps.post import post
from dm_mpi.arrays import Floats, Ints
from dm_mpi.engine.loop import Stage, iterate
from dm_mpi.engine.partition import Partition
from dm_mpi.engine.simulation import Simulation
from dm_mpi.engine.snapshot import Snapshot
from dm_mpi.world import swarm
from dm_mpi.world.channel.range import Reach
from dm_mpi.world.network import Network

if TYPE_CHECKING:
    from dm_mpi.engine.problem import Problem


class MobilePartition(Partition):
    def _network(self, problem: Problem, random: np.random.Generator) -> Network:
        graph = swarm.starting_swarm(problem.config.size, random)
        assert graph.positions is not None
        self._positions = self._linked_at = graph.positions
        return swarm.Swarm(graph, problem.failures, problem.config.scenario.iterations)

    def follow(self, fields: Mapping[str, Floats]) -> None:
        self._positions = fields["position"]

    def _links(self) -> Ints:
        self._linked_at = self._positions
        return swarm.wide_links(self._positions)

    def _initial(self, own: Ints) -> dict[str, Floats]:
        return {"position": self._positions[own]}

    def safe_iterations(self) -> tuple[int, bool]:
        """For how long the links will last, and whether that takes new ones."""
        safe = swarm.safe_iterations(self._linked_at, self._positions)
        return safe or swarm.safe_iterations(self._positions, self._positions), not safe


class MobileSimulation(Simulation):
    partition: MobilePartition | None
    _safe_until = -1
    """The last iteration for which the communicator is wide enough; -1 before the first."""

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._safe_until = -1

    def rewire(self) -> None:
        self._report_positions()
        super().rewire()

    def _run(self, iterations: range) -> None:
        if self._safe_until < 0:
            self._find_reach()
        first = iterations.start
        while first < iterations.stop:
            if first > self._safe_until:
                self._safe_until = first - 1 + self._widen()
            leg = range(first, min(iterations.stop, self._safe_until + 1))
            super()._run(leg)
            first = leg.stop

    def _widen(self) -> int:
        root = self._report_positions()
        safe, renew = self.comm.broadcast(root.safe_iterations() if root else None)
        if renew:
            super().rewire()
        return safe

    def _report_positions(self) -> MobilePartition | None:
        """The root's partition, which then knows them: NaN for agents whose rank has died."""
        positions, own = np.zeros((self.config.size, 3)), self.block.own
        if self.grid.leads(self.comm.rank):
            positions[own, :2], positions[own, 2] = self.block.state["position"], 1
        self.comm.add_up(positions, everywhere=False)
        root = self.partition if self.comm.is_root else None
        if root:
            root.follow({"position": np.where(positions[:, 2:] > 0, positions[:, :2], np.nan)})
        return root

    def _find_reach(self) -> None:
        """Give the agents their reach, as the last iteration's second exchange would have."""
        block, now = self.block, self.iteration
        announce = Stage(tuple(post(block, block.inboxes[1].messages)), self.exchanges.direct[1])
        stages = [announce, Stage((Reach(self.channel),), ())]
        iterate(stages, range(now, now + 1), block.size, block.tile, self.comm.pulse)
