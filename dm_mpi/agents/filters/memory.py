"""How far back the filter looks: --memory, and a note when that is not the whole of the data."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Plugin
from dm_mpi.agents.span import Extent, Span

_WHEN_LIVE = 200
_LEAST_FOR_EACH_COORDINATE = 5


class Memory(Plugin):
    memory: Span | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.memory is not None or not self.settings.simulated

    def join_with(self, adaptive_filter: Filter, rule: Plugin) -> None:
        self._filter = adaptive_filter
        if self.memory == "auto" and not adaptive_filter.has_horizon:
            self.memory = None  # `check` asks for it unbidden, and there is nothing to choose

    def learn_extent(self, extent: Extent) -> None:
        self._extent = extent
        if self.memory == "auto":
            eighth = _WHEN_LIVE if extent.samples is None else round(extent.samples / 8)
            self._filter.set_horizon(max(eighth, _LEAST_FOR_EACH_COORDINATE * self.settings.dim))
        elif self.memory is not None:
            self._filter.set_horizon(extent.samples_in("--memory", self.memory, 2))

    def summary_entries(self, final: FinalState) -> dict[str, Any]:
        return {} if self.memory is None else {"memory": round(self._filter.horizon())}

    def run_notes(self, final: FinalState) -> Iterator[str]:
        most, horizon = np.nan_to_num(final.fields["samples"]).max(), self._filter.horizon()
        if self._extent.samples is not None and most > horizon + 0.5:
            yield (
                f"The estimates forget: only about the last {horizon:,.0f} of {most:,.0f} samples "
                f"count. {self._filter.memory_advice}"
            )
