"""A block: the agents that one rank owns, their links, and the messages that reach them."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.fields import Fields, Shape
from dm_mpi.arrays import Floats, Ints, Keys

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
    until_settled: bool = False
    simulated: bool = True
    """Whether the samples are simulated, around known models."""
    white: bool = True
    """Whether the regressors are known to be white."""
    agents: int = 0
    iterations: int | None = None
    """For the observer: the size of the run, as far as it is known beforehand."""
    lossy: bool = False
    """Whether a silent neighbour may still be there."""
    steady_links: bool = True
    """Whether no link comes and goes, by loss or by motion."""
    delay: int = 0
    """The iterations by which every message is late."""
    quantize: int | None = None
    """The bits for each coordinate of an estimate that is sent."""
    thrifty: bool = False
    """Whether agents keep silent while they have no news."""
    altered: bool = False
    """Whether a message may arrive other than it was sent."""
    mean_mu: float = 0.01
    auto_resolution: bool = False
    """Whether agents choose the resolution. Each then holds its own, in place of `beta`."""
    prediction_distance: bool = False

    @property
    def surveys(self) -> bool:
        """Whether agents pool what it takes to measure distances."""
        return self.auto_resolution or self.prediction_distance


class Layout(NamedTuple):
    """What agents keep, and which of those fields go where."""

    keeps: Mapping[str, Shape] = {}
    keeps_per_link: Mapping[str, Shape] = {}
    sends: Sequence[Sequence[str]] = ()
    """By exchange."""
    reports: Sequence[str] = ()
    """To the observer, at the end."""
    scratch: int = 2
    """The least length of the block's scratch."""
    may_be_silent: bool = False
    """Whether agents have the fields of `speech`."""
    exact: Sequence[str] = ()
    """Sent fields with M coordinates that are no estimates, and so are never rounded or noisy."""

    def shapes(self, names: Sequence[str]) -> dict[str, Shape]:
        return {name: self.keeps[name] for name in names}


NO_AGENT = -1


READINGS = "readings"
"""As a culprit: the data is of a kind that the run cannot use."""


class Failure(NamedTuple):
    """Something that ends the run. The least one is reported, whatever the number of ranks."""

    iteration: int
    of_rule: bool
    """Otherwise the filter diverged."""
    agent: int
    """NO_AGENT where a rule's method failed for many at once."""
    message: str
    culprit: str = "rule"
    diverged: bool = False
    """Whether a rule's estimates diverged. Otherwise its failure is a mistake in it."""


class Loss(NamedTuple):
    """A loss other than the squared one, for a rule's `gradient`. Arrays are as `Block.sample`."""

    sample: Floats
    """As it was sensed, before the loss rewrote it for the filter."""
    scale: Floats
    """A number for each agent, for `error`."""
    error: Callable[[Floats, Floats, Floats], Floats]
    """`error(d, u·w, scale)`: minus the slope of the loss in u·w."""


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

    def __init__(self, messages: Fields, heard: Neighbourhoods, slots: int) -> None:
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
        keys: Keys,
        mu: Floats,
        coordinates: range,
        group_sum: GroupSum | None,
        whole: bool,
        trial: int = 0,
    ) -> None:
        self.settings, self.trial = settings, trial
        self.agents = agents
        self.size = len(offsets) - 1
        self.keys, self.mu = keys, mu
        self.coordinates = coordinates
        self.dim = len(coordinates)
        self.group_sum = group_sum
        self.tile = max(1, self.size if whole else min(256, 4096 // self.dim))
        """The steps between two exchanges take so many agents at a time."""
        self.sample = np.zeros((self.tile, 1 + self.dim))
        """Row k - first holds d_k(i), or NaN for no sample, and then u_k,i."""
        self.loss: Loss | None = None
        self.failure: Failure | None = None
        self.on_failure: Callable[[Failure], None] | None = None
        """If set, it is told of an agent's failure, and the run goes on."""
        self.links = Neighbourhoods(
            offsets[:-1], offsets[1:], rows, np.arange(len(rows), dtype=np.int32)
        )
        self.state = Fields(self.size, layout.keeps, self.dim)
        self.link_state = Fields(len(rows), layout.keeps_per_link, self.dim)
        self.inboxes = [
            Inbox(Fields(len(agents), layout.shapes(names), self.dim), self.links, len(rows))
            for names in layout.sends
        ]
        self.link_use = np.zeros(len(rows), np.uint8)
        """By slot, from the last update: twice h, plus one if the weight would go to ȧ."""
        self.largest_neighbourhood = int(np.diff(offsets).max(initial=1))
        self.scratch = np.zeros((4, max(self.largest_neighbourhood, layout.scratch)))

    @property
    def own(self) -> Ints:
        return self.agents[: self.size]

    def fail(self, failure: Failure) -> None:
        """The exchanges go on, so that all ranks can stop together and give one message."""
        if self.on_failure:
            self.on_failure(failure)
        else:
            self.failure = min(failure, self.failure or failure)

    def link_kinds(self) -> NDArray[np.uint8]:
        """By slot, for the observer: 1 where ȧ had weight in the last update, 2 where ä had."""
        return np.array([0, 0, 2, 1], np.uint8).take(self.link_use * self.inboxes[-1].arrived)

    def link_keys(self) -> NDArray[np.int64]:
        """By slot, a number that names the link wherever it lives: agent · 2³² + neighbour."""
        owners = np.repeat(self.own.astype(np.int64), self.links.stop - self.links.start)
        return owners << 32 | self.agents[self.links.row]
