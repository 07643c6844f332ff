"""One trial, cut up over the ranks. The root holds it, and no agent is steered by it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.arrays import Floats, Ints
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.comm.index_map import subgraphs
from dm_mpi.engine.config import LocalNetwork, Subproblem
from dm_mpi.world import generated, ordering, wiring
from dm_mpi.world.network import Network
from dm_mpi.world.truth import TrueModels

if TYPE_CHECKING:
    from dm_mpi.engine.problem import Problem

MOST_SHOWN = 2000


class Partition:
    """`shown` asks for frames for the report."""

    def __init__(self, problem: Problem, grid: ProcessGrid, trial: int, shown: bool) -> None:
        scenario, settings = problem.config.scenario, problem.config.settings
        self.trial, self._grid = trial, grid
        self.network = self._network(problem, np.random.default_rng([scenario.seed, trial]))
        graph = self.network.graph
        if scenario.liars or problem.liars:
            from dm_mpi.engine.liars import liars_in

            self.network.corrupt(liars_in(problem.config, problem.liars, trial))
        self.truth = TrueModels(scenario, trial, graph) if settings.simulated else None
        order = ordering.for_blocks(graph, grid.owners, by_position=problem.graph is None)
        self.placement = self._at_start = grid.place(order)
        self.shown = ordering.sample(graph, MOST_SHOWN if shown else 0, settings.anchor)

    def _network(self, problem: Problem, random: np.random.Generator) -> Network:
        graph = problem.graph or generated.random_network(problem.config.size, random)
        return Network(graph, problem.failures, problem.last_iteration)

    def follow(self, fields: Mapping[str, Floats]) -> None:
        """Take note of the agents' state, where the links depend on it."""

    def _links(self) -> Ints:
        return self.network.graph.edges

    def _initial(self, own: Ints) -> dict[str, Floats]:
        return {}

    def lose(self, lost_at: Mapping[int, int], survivors: Sequence[int]) -> None:
        """Treat the agents of dead owners as failed. Owners go by their numbers at the start."""
        of = self._at_start.of
        self.network.lose({k: i for owner, i in lost_at.items() for k in of(owner).tolist()})
        self.placement = self._at_start.among(survivors)

    def local_networks(self) -> list[LocalNetwork]:
        """By rank."""
        network, edges = self.network, self._links()
        if lost := network.losses():
            edges = edges[~np.isin(edges, list(lost)).any(axis=1)]
        parts = subgraphs(self.placement, *wiring.neighbourhoods(edges, self.placement.places()))
        fails_at, judged_until = network.fails_at, network.judged_until
        return self._grid.by_rank(
            [
                LocalNetwork(
                    part,
                    fails_at[part.index_map.agents],
                    judged_until[part.index_map.own],
                    network.liars,
                )
                for part in parts
            ]
        )

    def subproblems(self, problem: Problem) -> list[Subproblem]:
        """By rank."""
        names, readings = self.network.graph.names, problem.readings
        place_in_frame = np.full(len(names), -1, np.int32)
        place_in_frame[self.shown] = np.arange(len(self.shown))

        def subproblem(network: LocalNetwork) -> Subproblem:
            own = network.subgraph.index_map.own
            return Subproblem(
                network=network,
                trial=self.trial,
                truth=self.truth,
                mu=problem.mu[own],
                initial=self._initial(own),
                shown=place_in_frame[own],
                shown_in_all=len(self.shown),
                names=[] if self.truth or readings else [names[k] for k in own],
                readings=None if readings is None else readings.of(own),
            )

        return [subproblem(network) for network in self.local_networks()]
