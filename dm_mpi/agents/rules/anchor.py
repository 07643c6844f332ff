"""The paper's Algorithm 2."""

from collections.abc import Iterator

import numpy as np

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import SCALAR, VECTOR
from dm_mpi.agents.plugin import FinalState
from dm_mpi.agents.rules.base import Methods, Rule, Weights
from dm_mpi.agents.steps.anchor import Spread
from dm_mpi.agents.steps.cluster import Cluster, capture_advice
from dm_mpi.agents.steps.combine import Combine
from dm_mpi.arrays import Arrays, Ints
from dm_mpi.errors import InputError


class Anchor(Rule):
    """Algorithm 2: follow the model that one named agent observes."""

    keeps = {"phi": VECTOR, "anchor_vector": VECTOR, "stamp": SCALAR, "source": SCALAR}
    keeps_per_link = {"f": SCALAR}
    sends = ("psi", "anchor_vector", "stamp", "source")
    resends = ("w", "phi", "source")
    sliceable = True
    seeks_plurality = False

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        return Methods(
            decide=[Cluster(block, weights.cluster), Spread(block)],
            update=[Combine(block, weights.decision, anchored=True)],
        )

    def check_settings(self) -> None:
        super().check_settings()
        if self.settings.anchor is None:
            raise InputError(f"{type(self).__name__} follows an anchor. Add --anchor ID.")

    def internal_fields(self) -> Layout:
        return Layout(reports=("source",))

    def result_columns(self, final: FinalState) -> Arrays:
        return {"source": final.whole("source") - 1}

    def replay_entries(self, frames: Arrays, place_of: Ints) -> Arrays:
        informed = frames["source"][..., 0] > 0
        return {"anchor": np.array(place_of[self.settings.anchor]), "informed": informed}

    def run_notes(self, final: FinalState) -> Iterator[str]:
        anchor = self.settings.anchor or 0
        who = f"The anchor, agent {final.names[anchor]!r},"
        if not final.judged[anchor]:
            when = final.judged_until[anchor]
            yield f"{who} is gone since iteration {when:,}. The rest follow its last estimate."
        yield from self.run_doubts(final)

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        anchor = self.settings.anchor or 0
        who = f"The anchor, agent {final.names[anchor]!r},"
        if final.judged[anchor] and not final.has_data[anchor]:
            yield f"{who} has no data, so there is no model to follow. Choose another."
        if unreached := int((final.fields["source"][final.judged] == 0).sum()):
            yield f"{who} never reached {unreached:,} of the agents. Their w is no decision."

    def stray_advice(self) -> str:
        return super().stray_advice() + capture_advice(self.settings)
