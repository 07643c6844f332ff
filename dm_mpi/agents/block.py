"""A block: the agents that one rank owns, their links, and the messages that reach them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.table import Shape, Table

Ints = NDArray[np.int32]

Step = Callable[[int, int, int], None]
"""`step(i, first, last)` does its part of iteration i for the rows from first to last - 1.

A step reads its agents' own state and the messages that they heard, and writes only their own
state. So the order of agents, and how they are split over ranks, cannot matter.
"""

GroupSum = Callable[[memoryview], None]
"""Sum floats in place over the ranks that share an agent."""


class Settings(NamedTuple):
    """What every agent is told beforehand."""

    alpha: float
    beta: float
    nu: float
    dim: int
    anchor: int | None = None
    """The index of the agent to follow."""
    cluster_test: str = "phi"
    adapt: str = "lms"
    forgetting: float = 0.999
    table_rows: int = 12
    until_settled: bool = False
    white: bool = True
    """Whether regressors are known to be white, as simulated ones are."""
    lossy: bool = False
    """Whether a silent neighbour may still be there."""


class Layout(NamedTuple):
    """What agents keep, and which of those fields go into each exchange."""

    keeps: Mapping[str, Shape]
    keeps_per_link: Mapping[str, Shape]
    messages: tuple[Mapping[str, Shape], ...]


class Neighbourhoods:
    """For own row k, entries start[k] to stop[k] - 1 list N_k in agent order, k included.

    An entry gives the `row` of the neighbour's message, and the `slot` of the link's own state.
    """

    def __init__(self, start: Ints, stop: Ints, row: Ints, slot: Ints) -> None:
        self.start, self.stop, self.row, self.slot = start, stop, row, slot

    def copy(self) -> "Neighbourhoods":
        """One that a step may thin out, within each agent's own entries."""
        return Neighbourhoods(self.start, self.stop.copy(), self.row.copy(), self.slot.copy())


class Inbox:
    """One exchange's messages: own agents' rows, then ghost rows for neighbours elsewhere."""

    def __init__(self, messages: Table, heard: Neighbourhoods, slots: int) -> None:
        self.messages = messages
        self.heard = heard
        self.arrived = np.ones(slots, np.uint8)
        """By slot: whether the link is in `heard`."""


class Block:
    """`agents` names every row, own ones first; `offsets` and `rows` are the links, as CSR."""

    def __init__(
        self,
        settings: Settings,
        layout: Layout,
        agents: Ints,
        offsets: Ints,
        rows: Ints,
        keys: NDArray[np.uint64],
        coordinates: range,
        group_sum: GroupSum | None = None,
    ) -> None:
        self.settings = settings
        self.agents = agents
        self.size = len(offsets) - 1
        self.keys = keys
        self.coordinates = coordinates
        self.dim = len(coordinates)
        self.group_sum = group_sum
        self.links = Neighbourhoods(
            offsets[:-1], offsets[1:], rows, np.arange(len(rows), dtype=np.int32)
        )
        self.state = Table(self.size, layout.keeps, self.dim)
        self.link_state = Table(len(rows), layout.keeps_per_link, self.dim)
        self.inboxes = [
            Inbox(Table(len(agents), fields, self.dim), self.links, len(rows))
            for fields in layout.messages
        ]
        self.link_use = np.zeros(len(rows), np.uint8)
        """By slot, from the last update: twice h, plus one if the weight would go to ȧ."""
        self.largest_neighbourhood = int(np.diff(offsets).max(initial=1))
        self.scratch = np.zeros((4, max(self.largest_neighbourhood, settings.table_rows, 2)))

    @property
    def own(self) -> Ints:
        return self.agents[: self.size]

    def link_kinds(self) -> NDArray[np.uint8]:
        """By slot, for the observer: 1 where ȧ had weight in the last update, 2 where ä had."""
        return np.array([0, 0, 2, 1], np.uint8).take(self.link_use * self.inboxes[-1].arrived)

    def link_keys(self) -> NDArray[np.int64]:
        """By slot, a number that names the link wherever it lives: agent · 2³² + neighbour."""
        owners = np.repeat(self.own.astype(np.int64), self.links.stop - self.links.start)
        return owners << 32 | self.agents[self.links.row]
