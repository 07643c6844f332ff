"""The paper's Algorithm 1."""

from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import SCALAR, VECTOR
from dm_mpi.agents.filters.base import Adaptation
from dm_mpi.agents.rules.base import Methods, Rule, Weights
from dm_mpi.agents.steps.cluster import Cluster, capture_advice
from dm_mpi.agents.steps.combine import Combine
from dm_mpi.agents.steps.switch import Switch


class Majority(Rule):
    """Algorithm 1: join the largest camp among one's neighbours."""

    keeps = {"phi": VECTOR}
    keeps_per_link = {"f": SCALAR}
    sends = ("psi", "w")
    resends = ("w", "phi")
    sliceable = True

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        return Methods(
            decide=[Cluster(block, weights.cluster), Switch(block)],
            update=[Combine(block, weights.decision, anchored=False)],
        )

    def filter_adaptation(self) -> Adaptation:
        return Adaptation(self.adapts_from == "w", w_follows=True)

    def stray_advice(self) -> str:
        cause = (
            "Algorithm 1 loses a model that is many resolutions from zero, and counts agents "
            "without data for zero. "
        ) * (not self.settings.simulated)
        return cause + super().stray_advice() + capture_advice(self.settings)
