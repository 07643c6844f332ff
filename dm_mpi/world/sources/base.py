"""The interface of a source of samples."""

from typing import NamedTuple

import numpy as np

from dm_mpi.agents.block import Block
from dm_mpi.agents.plugin import Steps
from dm_mpi.agents.span import Extent
from dm_mpi.arrays import Floats, Ints


class Observed(NamedTuple):
    """For the observer: the true models as they are now, and which each own agent observes."""

    models: Floats
    by_agent: Ints
    offsets: Floats | None
    """Of each agent's own model from the one that it observes."""


class Quantity(NamedTuple):
    """For the observer: what the readings are called, and how to write their times."""

    name: str = ""
    unit: str = ""
    clock: str | None = None
    """One of `formats.record_times.CLOCKS`, if there are times."""


class Source:
    """One rank's samples, for one trial. It is no `Plugin`: it has no fields, and no verdict."""

    live = False
    """Whether samples come as they are measured, an iteration at a time."""
    open_ended = False
    """Whether the observer does without the run's length, as it must where they are live."""
    observed: Observed | None = None
    extent = Extent()
    quantity = Quantity()

    def __init__(self, length: int | None) -> None:
        self.length = length
        """The run's last iteration, if it is known."""
        self.notes: list[str] = []
        """About its files. One that several ranks have is shown once."""
        self.digests: dict[str, str] = {}

    def steps_on(self, block: Block) -> Steps:
        """In `Phase.SENSE` they fill `block.sample`, before any plugin's steps."""
        raise NotImplementedError

    def samples(self, iterations: range) -> str | None:
        """Collective. Get these iterations' samples ready, or say how the run has ended."""
        return None

    def times(self, iterations: range) -> Floats:
        """Not collective. Of the iterations that have just run; NaN where there are none."""
        return np.full(len(iterations), np.nan)

    def seek(self, iteration: int) -> None:
        """Go on from after this iteration."""

    def close(self) -> None:
        """Not collective."""
