"""Keep the communicator wide enough for agents that move, and no wider.

It links the pairs that are in range or nearly so. After each leg of a few iterations, the root
checks from the agents' tracks that no other pair came into range. If one did, the communicator
is rebuilt and the leg is run again, so the result is that of links between all pairs.

A small swarm with one owner has nothing to send, so there all pairs are linked from the start.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents.block import Failure
from dm_mpi.agents.declarations import is_built_in
from dm_mpi.agents.steps.post import post
from dm_mpi.arrays import Floats, Ints
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.engine.config import Config, LocalNetwork
from dm_mpi.engine.loop import Stage, iterate
from dm_mpi.engine.partition import Partition
from dm_mpi.engine.simulation import Simulation
from dm_mpi.engine.snapshot import Snapshot, gather_fields
from dm_mpi.world import swarm
from dm_mpi.world.channel.range import Reach, Track
from dm_mpi.world.graph import simple_edges
from dm_mpi.world.network import Network
from dm_mpi.world.tracks import near_pairs

if TYPE_CHECKING:
    from dm_mpi.engine.problem import Problem

_ALL_PAIRS_UP_TO = 128  # beyond it, steps that visit every link cost more than the legs do
_LONGEST_LEG = 100
_NO_EDGES = np.empty((0, 2), np.int32)


def _first_leg(agents: int) -> int:
    """After new links. The more agents there are, the sooner some pair slips through."""
    return min(max(4000 // agents, 12), _LONGEST_LEG)


def _links_all_pairs(config: Config, grid: ProcessGrid) -> bool:
    """Not where messages are altered, since each link then gets a copy of its own."""
    return grid.owners == 1 and config.size <= _ALL_PAIRS_UP_TO and not config.settings.altered


def _with_near_pairs(edges: Ints, tracks: Floats) -> Ints:
    return simple_edges(np.concatenate([edges, near_pairs(tracks, swarm.MARGIN, edges)]))


class MobilePartition(Partition):
    def _network(self, problem: Problem, random: np.random.Generator) -> Network:
        graph = swarm.starting_swarm(problem.config.size, random)
        assert graph.positions is not None
        self._all_pairs = _links_all_pairs(problem.config, self._grid)
        self.follow({"position": graph.positions, "reach": swarm.longest_links(graph)})
        return swarm.Swarm(graph, problem.failures, problem.last_iteration)

    def follow(self, fields: Mapping[str, Floats]) -> None:
        self._start = fields["position"]
        if self._all_pairs:
            self._edges = np.column_stack(np.triu_indices(len(self._start), 1)).astype(np.int32)
        else:
            frame = np.column_stack([fields["position"], fields["reach"]])
            self._edges = _with_near_pairs(_NO_EDGES, frame[None])

    def _links(self) -> Ints:
        return self._edges

    def _initial(self, own: Ints) -> dict[str, Floats]:
        return {"position": self._start[own]}

    def review(self, tracks: Floats) -> tuple[bool, bool]:
        """Whether the leg with these `tracks` must be run again, and whether links have changed.

        A pair that came into range in its last frame has not yet missed a message.
        """
        missed = self._misses(tracks)
        again = missed and len(tracks) > 1 and self._misses(tracks[:-1])
        if not missed and len(tracks) < _LONGEST_LEG:
            return False, False
        if again:  # links then only grow, so the repeats must end
            wanted = _with_near_pairs(self._edges, tracks)
        else:
            wanted = _with_near_pairs(_NO_EDGES, tracks[-1:])
        changed = missed or 1.2 * len(wanted) < len(self._edges)
        if changed:
            self._edges = wanted
        return again, changed

    def _misses(self, tracks: Floats) -> bool:
        return len(near_pairs(tracks, 0, self._edges)) > 0


class MobileSimulation(Simulation):
    partition: MobilePartition | None
    _leg = 0
    """The length of the next one. At zero, the agents do not know their reach yet."""
    _outdated = False
    """Whether the root has other links for the next."""

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._leg = 0

    def rewire(self) -> None:
        fields = gather_fields(self, ["position", "reach"])
        if self.partition and self.comm.is_root:
            self.partition.follow(fields)
        super().rewire()

    def _wire(self, network: LocalNetwork) -> None:
        super()._wire(network)
        self._track, (steps, calls) = Track(self.block), self.stages[-1]
        if not _links_all_pairs(self.config, self.grid):
            self.stages[-1] = Stage((*steps, self._track), calls)

    def _run(self, iterations: range) -> None:
        if not _links_all_pairs(self.config, self.grid):
            self._run_in_legs(iterations)
            return
        self._find_reach(iterations.start - 1)
        super()._run(iterations)

    def _run_in_legs(self, iterations: range) -> None:
        # A user's methods may do more than set fields, so none of their calls is repeated.
        # An ArrayRule has been tried for that.
        rule = self.plugins.rule
        longest = _LONGEST_LEG if rule.works_on_arrays or is_built_in(type(rule)) else 1
        now = iterations.start - 1
        if not self._leg:
            self._leg = _first_leg(self.config.size)
            self._review(self._find_reach(now))
        while now + 1 < iterations.stop:
            if self._outdated:  # not sooner: the report draws the last iteration's links
                self._renew()
                self._find_reach(now)
            leg = range(now + 1, min(iterations.stop, now + 1 + min(self._leg, longest)))
            before = self.snapshot()._replace(iteration=now), self.block.failure
            tracks = self._track.begin(leg.start, len(leg))
            super()._run(leg)
            if self._review(tracks):
                self._go_back(leg, *before)
            else:
                now, self._leg = leg[-1], min(2 * self._leg, _LONGEST_LEG)

    def _review(self, own_tracks: Floats) -> bool:
        """Whether the leg must be run again."""
        leads = self.grid.leads(self.comm.rank)
        pieces = self.comm.gather((self.block.own, own_tracks) if leads else None)
        verdict = None
        if self.partition and self.comm.is_root:
            tracks = np.full((len(own_tracks), self.config.size, 3), np.nan)
            for own, piece in filter(None, pieces):
                tracks[:, own] = piece
            verdict = self.partition.review(tracks)
        again, self._outdated = self.comm.broadcast(verdict)
        return again

    def _renew(self) -> None:
        super().rewire()
        self._leg, self._outdated = _first_leg(self.config.size), False

    def _go_back(self, leg: range, snapshot: Snapshot, failure: Failure | None) -> None:
        batch_start = self.iteration
        self._renew()
        self.block.link_state.array[:] = 0
        super().restore(snapshot)
        self.iteration, self.block.failure = batch_start, failure
        self._reducer.forget(leg)

    def _find_reach(self, now: int) -> Floats:
        """Give the agents their reach, as the second exchange of iteration `now` would have."""
        block, tracks = self.block, self._track.begin(now, 1)
        announce = Stage(tuple(post(block, block.inboxes[1].messages)), self.exchanges.direct[1])
        stages = [announce, Stage((Reach(self.channel, self.channel.links), self._track), ())]
        iterate(stages, range(now, now + 1), block.size, block.tile, self.comm.pulse)
        return tracks
