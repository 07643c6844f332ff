"""What every rank is told of a run, and what each is told of its own agents."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from dm_mpi.agents.block import Settings
from dm_mpi.arrays import Floats, Ints
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.comm.index_map import Subgraph
from dm_mpi.scenario import Scenario
from dm_mpi.world.truth import TrueModels

if TYPE_CHECKING:
    from dm_mpi.world.samples import Readings


class Config(NamedTuple):
    scenario: Scenario
    """With its defaults filled in, and without what only the root reads."""
    settings: Settings
    size: int
    source: str
    """Of the samples: a key of `sources.SOURCES`."""
    plugins: tuple[str, ...]
    """Those in use beside the filter and the rule, as module:Class."""
    run_on: int = 0
    """The iterations for which the run goes on after recorded data, to count the last of them."""

    def grid(self, ranks: int) -> ProcessGrid:
        return ProcessGrid(ranks, self.scenario.ranks_per_agent)


class LocalNetwork(NamedTuple):
    """A rank's part of the graph, and when the agents in it fall silent."""

    subgraph: Subgraph
    fails_at: Ints
    """By row, ghosts included."""
    judged_until: Ints
    """By own agent, for the observer."""
    liars: Ints
    """Of the whole network."""


class Subproblem(NamedTuple):
    """A rank's part of one trial. Arrays are by own agent."""

    network: LocalNetwork
    trial: int
    truth: TrueModels | None
    mu: Floats
    initial: dict[str, Floats]
    """The fields that do not start at zero."""
    shown: Ints
    """Each agent's place in the report's frames, or -1."""
    shown_in_all: int
    names: list[str]
    """Where each agent has a source of its own."""
    readings: Readings | None
    """Where the root has read them."""

    @property
    def own(self) -> Ints:
        return self.network.subgraph.index_map.own
