from typing import Any

from dm_mpi.agents.filters.adapt import Adapt as Adapt

fit: Any
