"""The ranks of a job. This class is the job of one rank, which needs no MPI library."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar, overload

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.comm.halo import Halo
from dm_mpi.comm.index_map import IndexMap

T = TypeVar("T")


class Communicator:
    """Every method is collective, unless it says otherwise.

    Agents' messages travel only through `connect`. The rest serves set-up, the observer and
    control, and changes no agent's values. Values may be of any size, and the root's own may
    come back without being copied.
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

    @overload
    def patiently(self, work: Callable[[], T]) -> T: ...
    @overload
    def patiently(self, work: None) -> None: ...
    def patiently(self, work: Callable[[], T] | None) -> T | None:
        """Do `work`, on the ranks that have some, for as long as it takes. The others sleep.

        An InputError or RunError in it is raised on every rank. It must not use the communicator.
        """
        return self._patiently(work)

    def _patiently(self, work: Callable[[], T] | None) -> T | None:
        return work() if work else None

    def on_root(self, work: Callable[[], T]) -> T | None:
        return self.patiently(work if self.is_root else None)

    def group_sum(self, grid: ProcessGrid) -> Callable[[memoryview], None] | None:
        """A call that sums floats in place over this rank's group, if it has one."""
        return None

    def connect(self, grid: ProcessGrid, index_map: IndexMap, arrays: list[Floats]) -> list[Halo]:
        """A halo for each array. This ends those made before."""
        return [Halo() for _ in arrays]

    def watch(self, timeout: float) -> None:
        """Not collective. End the job after `timeout` seconds without a pulse or a peer's beat."""

    def beat(self) -> None:
        """Not collective. Call it in each iteration, so that ranks that are ahead keep waiting."""

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Not collective. Meanwhile, a peer may rightly take this much longer."""
        yield

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        """Not collective. Meanwhile, an error that not every rank raises ends the whole job."""
        yield

    def close(self) -> None:
        """Free what it holds of MPI."""

    def can_survive(self) -> bool:
        """Not collective. Whether the job would outlive a rank."""
        return True

    def lost_a_rank(self, error: Exception) -> bool:
        """Not collective. Whether `error` tells of a dead rank."""
        return False

    def shrink(self) -> None:
        """Go on with the ranks still alive, in their order."""
