"""The ranks of a job. This class is a team of one, which needs no MPI library."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from dm_mpi.agents.block import Block, GroupSum
from dm_mpi.agents.table import Floats
from dm_mpi.comm.placement import Route

T = TypeVar("T")
Call = Callable[[], object]


class Team:
    """Every method is collective, unless it says otherwise.

    Agents' messages travel only through `connect`. The rest serves set-up, the observer and
    control, and changes no agent's values.
    """

    rank = 0
    size = 1

    def __init__(self) -> None:
        self.pulse = np.zeros(1, np.int32)
        """Changed by whatever makes progress."""

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def broadcast(self, value: T | None) -> T:
        assert value is not None
        return value

    def scatter(self, values: Sequence[T] | None) -> T:
        assert values is not None
        return values[0]

    def gather(self, value: T) -> list[T]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return [value]

    def allgather(self, value: T) -> list[T]:
        return [value]

    def add_up(self, values: Floats, everywhere: bool) -> None:
        """Sum in place: on the root, or on every rank."""

    def any(self, *flags: bool, slow: bool = False) -> list[bool]:
        """Whether each flag is set on some rank. With `slow`, ranks sleep while they wait."""
        return list(flags)

    def patiently(self, work: Callable[[], T] | None) -> T | None:
        """Do `work`, on the ranks that have some, for as long as it takes. The others sleep.

        An InputError or RunError in it is raised on every rank. It must not use the team.
        """
        return work() if work else None

    def on_root(self, work: Callable[[], T]) -> T | None:
        return self.patiently(work if self.is_root else None)

    def group_sum(self, group_size: int) -> GroupSum | None:
        """The sum over each run of `group_size` ranks."""
        return None

    def connect(self, block: Block, route: Route, group_size: int) -> list[list[Call]]:
        """For each of the block's inboxes, the calls that fill its ghost rows.

        This ends the connection made before.
        """
        return [[] for _ in block.inboxes]

    def watch(self, timeout: float) -> None:
        """Not collective. End the job if `pulse` stands still for `timeout` seconds."""

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Not collective. Meanwhile, a peer may rightly take this much longer."""
        yield

    def can_survive(self) -> bool:
        """Not collective. Whether the job would outlive a rank."""
        return True

    def lost_a_rank(self, error: Exception) -> bool:
        """Not collective. Whether `error` tells of a dead rank."""
        return False

    def shrink(self) -> None:
        """Go on as a team of the ranks still alive, in their order."""
