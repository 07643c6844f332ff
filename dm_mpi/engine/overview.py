"""One trial as the root sees it: the whole graph, the faults, and who runs where.

The root uses it to hand out parts and to judge the outcome. No agent is steered by it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents.block import Ints
from dm_mpi.agents.table import Floats
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.comm.index_map import subgraphs
from dm_mpi.engine.brief import Brief, Share, Wiring
from dm_mpi.errors import InputError
from dm_mpi.scenario import MOBILE_SCALE
from dm_mpi.world import generated, models, ordering, swarm, wiring
from dm_mpi.world.faults import judged_until
from dm_mpi.world.graph import Graph
from dm_mpi.world.radio import NEVER

if TYPE_CHECKING:
    from dm_mpi.engine.inputs import Inputs

MOST_SHOWN = 2000


class Overview:
    def __init__(self, brief: Brief, inputs: Inputs, trial: int, owners: int, shown: bool) -> None:
        self.brief, self.trial = brief, trial
        self.model_set = _model_set(brief, trial) if brief.models else 0
        self.graph = inputs.graph or _generated(brief, trial)
        order = ordering.for_blocks(self.graph, owners, by_position=inputs.graph is None)
        self.placement = self._at_start = ProcessGrid(owners).place(order)
        anchor = brief.settings.anchor
        self.shown = ordering.sample(self.graph, MOST_SHOWN if shown else 0, anchor)
        self.lost = np.empty(0, np.int32)
        """Agents whose rank has died."""
        self.lost_earlier: list[list[int]] = []
        """Such agents from before the checkpoint that this run resumes, and their iterations."""
        self._planned_failures = inputs.failures
        self._set_failures(inputs.failures)
        self.linked_at: Floats = np.empty((0, 2))
        """Where mobile agents were when the communicator was last built."""

    def _set_failures(self, failures: Mapping[int, int]) -> None:
        self.fails_at = np.full(self.graph.size, NEVER, np.int32)
        self.fails_at[list(failures)] = list(failures.values())
        if self.brief.scenario.mobile or not failures:
            self.judged_until = self.fails_at
        else:
            last = self.brief.scenario.iterations or NEVER - 1
            self.judged_until = judged_until(self.graph, self.fails_at, last)

    def remember_losses(self, lost: list[list[int]]) -> None:
        self.lost_earlier = lost
        self._planned_failures = self._planned_failures | {pair[0]: pair[1] for pair in lost}
        self._set_failures(self._planned_failures)

    def lose(self, lost_at: Mapping[int, int], survivors: Sequence[int]) -> None:
        """Treat the agents of dead owners as failed. Owners go by their numbers at the start."""
        lost = {
            agent: min(iteration, self._planned_failures.get(agent, NEVER))
            for owner, iteration in lost_at.items()
            for agent in self._at_start.of(owner).tolist()
        }
        self.lost = np.array(sorted(lost), np.int32)
        self.placement = self._at_start.among(survivors)
        self._set_failures({**self._planned_failures, **lost})

    def wirings(self, positions: Floats | None = None) -> list[Wiring]:
        """Each rank's part: of the graph, or of the wide links around mobile `positions`."""
        edges: Ints = self.graph.edges
        if positions is not None:
            edges, self.linked_at = swarm.wide_links(positions), positions
        if len(self.lost):
            edges = edges[~np.isin(edges, self.lost).any(axis=1)]
        faulty = bool((self.fails_at != NEVER).any())
        parts = subgraphs(self.placement, *wiring.neighbourhoods(edges, self.placement.places()))
        return [
            Wiring(
                part,
                self.fails_at[part.index_map.agents],
                self.judged_until[part.index_map.own],
                faulty,
            )
            for part in parts
            for _ in range(self.brief.scenario.ranks_per_agent)
        ]

    def keep_up(self, positions: Floats) -> Sequence[tuple[int, Wiring | None]]:
        """For each rank: for how many iterations its links last, and new ones if it needs them."""
        if safe := swarm.safe_iterations(self.linked_at, positions):
            return [(safe, None)] * self.placement.owners * self.brief.scenario.ranks_per_agent
        safe = swarm.safe_iterations(positions, positions)
        return [(safe, wired) for wired in self.wirings(positions)]

    def shares(self, inputs: Inputs, positions: Floats | None = None) -> list[Share]:
        if self.brief.scenario.mobile and positions is None:
            positions = self.graph.positions
        place_in_frame = np.full(self.graph.size, -1, np.int32)
        place_in_frame[self.shown] = np.arange(len(self.shown))
        shares = []
        for wired in self.wirings(positions):
            own, readings = wired.part.index_map.own, inputs.readings
            share = Share(
                wiring=wired,
                trial=self.trial,
                model_set=self.model_set,
                mu=inputs.mu[own],
                shown=place_in_frame[own],
                shown_in_all=len(self.shown),
                positions=None if positions is None else positions[own],
                names=[self.graph.names[k] for k in own] if self.brief.source == "files" else [],
                readings=None if readings is None else readings.of(own),
                length=0 if readings is None else readings.length,
            )
            shares.append(share)
        return shares


def _generated(brief: Brief, trial: int) -> Graph:
    random = np.random.default_rng([brief.scenario.seed, trial])
    make = swarm.starting_swarm if brief.scenario.mobile else generated.random_network
    return make(brief.size, random)


def _model_set(brief: Brief, trial: int) -> int:
    scenario, dim = brief.scenario, brief.settings.dim
    scale = MOBILE_SCALE if scenario.mobile else 1.0
    apart = (scenario.separation or 0) / scale
    key = brief.world_key(trial)[0]
    possible = brief.models == 1 or apart**2 < 4 * dim
    number = models.separated_set(key, brief.models, dim, apart) if possible else None
    if number is None:
        raise InputError(
            f"--separation {scenario.separation:g} cannot be met: no draw put {brief.models} "
            f"models that far apart in [−{scale:g}, {scale:g}]^{dim}. Lower --separation or "
            "--models, or raise --dim."
        )
    return number
