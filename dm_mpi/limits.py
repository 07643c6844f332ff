"""Limits on a run's size, well above real use. Input past them is refused at once."""

import os
from pathlib import Path

from dm_mpi.errors import InputError

MAX_AGENTS = 20_000_000
MAX_EDGES = 200_000_000
MAX_DIM = 10_000_000
MAX_LINE_BYTES = 16 * 2**20
MAX_NESTING = 100

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> int:
    """Bytes of memory on this machine, or in this container if that is less."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for name in _CONTAINER_LIMITS:
        try:
            total = min(total, int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return total


def require_memory(needed: float, what: str, cure: str) -> None:
    """Refuse `what`, before it allocates, if its `needed` bytes cannot fit."""
    available = machine_memory()
    if needed > available:
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and this machine has "
            f"{available / 2**30:,.1f} GiB. {cure}"
        )
