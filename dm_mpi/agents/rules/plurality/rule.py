"""The plurality rule: its steps in order, and what it reports."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.fields import SCALAR, VECTOR, Shape
from dm_mpi.agents.filters.base import Adaptation
from dm_mpi.agents.plugin import FROM_FLAG, FinalState
from dm_mpi.agents.rules.base import Methods, Rule, Weights
from dm_mpi.agents.rules.plurality import memory, tree
from dm_mpi.agents.rules.plurality.audit import Audit
from dm_mpi.agents.rules.plurality.census import Census
from dm_mpi.agents.rules.plurality.ruling import STOP_EVERY, Ruling
from dm_mpi.arrays import Arrays


class Plurality(Rule):
    """Count each model's observers up a spanning tree, and send the winner down it."""

    table_rows: int = FROM_FLAG
    sends = ("w", "stop_at", *tree.BALLOT, "counts", "spreads", "centroids")
    sliceable = True
    stops_every = STOP_EVERY

    def _ballot(self) -> dict[str, Shape]:
        rows = self.table_rows
        table: dict[str, Shape] = {"counts": (rows,), "spreads": (rows,), "centroids": (rows, "M")}
        return dict.fromkeys(("stop_at", *tree.BALLOT), SCALAR) | table

    def _message(self) -> dict[str, Shape]:
        return {"w": VECTOR} | self._ballot()

    def internal_fields(self) -> Layout:
        remembers = memory.is_needed(self.settings)
        return Layout(
            keeps=self._ballot()
            | dict.fromkeys(tree.NOTES, SCALAR)
            | dict.fromkeys(("mark", "rival"), VECTOR),
            keeps_per_link=memory.fields(self._message()) if remembers else {},
            reports=("root", "stop_at", "winner_count", "runner_up_count", "slack"),
            scratch=self.table_rows,
        )

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        inbox = block.inboxes[0]
        listen: list[Step] = []
        if memory.is_needed(self.settings):
            inbox = memory.remembered(block)
            listen = [memory.Remember(block, inbox, self._message())]
        return Methods(
            prepare=[tree.Vet(block)],
            update=[*listen, tree.Attach(block, inbox), Census(block, inbox), Ruling(block)],
        )

    def filter_adaptation(self) -> Adaptation:
        stop_field = "stop_at" if self.settings.until_settled else None
        return Adaptation(self.adapts_from == "w", stop_field=stop_field)

    def has_stopped(self, block: Block, iteration: int) -> NDArray[np.bool_]:
        stop_at = block.state["stop_at"]
        return (stop_at > 0) & (stop_at <= iteration)

    def result_columns(self, final: FinalState) -> Arrays:
        root = final.whole("root", -1)  # a liar may have made it up
        columns: Arrays = {"root": np.where((root >= 0) & (root < len(root)), root, -1)}
        columns |= {name: final.whole(name) for name in ("winner_count", "runner_up_count")}
        if self.settings.until_settled:
            stop_at = final.whole("stop_at")
            columns["stopped_at"] = np.where(stop_at <= final.iteration, stop_at, 0)
        return columns

    def summary_entries(self, final: FinalState) -> dict[str, Any]:
        return {"counts": Audit(final, self.settings).counts()} if final.judged.any() else {}

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        if final.judged.any() and not final.lies.any():  # whose counts may be anything
            yield from Audit(final, self.settings).doubts()

    def run_notes(self, final: FinalState) -> Iterator[str]:
        if self.settings.until_settled and final.ended == "finished":
            yield "The run reached its last iteration before every part had settled."
        if final.judged.any():
            yield from Audit(final, self.settings).notes()

    def stray_advice(self) -> str:
        return "Run it for longer, or try a smaller --resolution."
