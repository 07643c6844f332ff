"""One trial's network as the world knows it: the whole graph, who fails when, and who lies."""

from collections.abc import Mapping

import numpy as np

from dm_mpi.arrays import Floats, Ints
from dm_mpi.world import wiring
from dm_mpi.world.graph import Graph

NEVER = 2**31 - 1


class Network:
    """`failures` gives iterations by agent, and `last` is the run's last iteration if known."""

    def __init__(self, graph: Graph, failures: Mapping[int, int], last: int | None) -> None:
        self.graph, self._planned, self._last = graph, failures, last or NEVER - 1
        self._lost_earlier: Mapping[int, int] = {}
        self.corrupt(np.empty(0, np.int32))

    def corrupt(self, liars: Ints) -> None:
        """These agents lie. They are never judged, and join no parts."""
        self.liars, self.lies = liars, np.zeros(self.graph.size, bool)
        self.lies[liars] = True
        self.lose({})

    def resume(self, losses: Mapping[int, int]) -> None:
        """Agents that were lost before a checkpoint have a rank again, but stay failed."""
        self._lost_earlier, self._planned = losses, {**self._planned, **losses}
        self.lose({})

    def losses(self) -> dict[int, int]:
        """All agents whose rank has died since the run began, and when they failed."""
        return {k: int(self.fails_at[k]) for k in (*self._lost_earlier, *self.lost)}

    def lose(self, lost: Mapping[int, int]) -> None:
        """These are all the agents whose rank has died, and they fail at these iterations."""
        self.lost = dict(lost)
        self.fails_at = np.full(self.graph.size, NEVER, np.int32)
        for failures in (self._planned, lost):
            np.minimum.at(self.fails_at, np.array(list(failures), int), list(failures.values()))
        faults = self._planned or lost or len(self.liars)
        self.judged_until = self._judged_until() if faults else self.fails_at
        """For each agent, when it fails or is cut off from the part that is largest in the end."""

    def graph_after(self, iteration: int, fields: Mapping[str, Floats]) -> Graph:
        """The graph, when the agents have come to these fields."""
        return self.graph

    def parts(self, graph: Graph, iteration: int) -> Ints:
        """For each agent, the first agent of its part at `iteration`; -1 if failed or a liar."""
        alive = self._honest_until() > iteration
        edges = graph.edges if alive.all() else graph.edges[alive[graph.edges].all(axis=1)]
        return np.where(alive, wiring.parts(graph.size, edges), -1)

    def _honest_until(self) -> Ints:
        return np.where(self.lies, 0, self.fails_at)

    def _judged_until(self) -> Ints:
        until, final = self._honest_until(), self.parts(self.graph, self._last)
        if final.max() < 0:
            return until
        core = np.bincount(final[final >= 0]).argmax()
        for iteration in np.unique(until[until <= self._last]).tolist():
            parts = self.parts(self.graph, iteration)
            until[(parts != parts[core]) & (until > iteration)] = iteration
        return until
