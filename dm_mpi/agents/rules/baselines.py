"""What the other rules are compared with."""

from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import VECTOR
from dm_mpi.agents.rules.base import Methods, Rule, Weights
from dm_mpi.agents.steps.cluster import Average
from dm_mpi.agents.steps.post import Copy


class ATC(Rule):
    """Adapt-then-combine diffusion: blind cooperation with every neighbour."""

    keeps = {"phi": VECTOR}
    sends = ("psi",)
    adapts_from = "w"
    sliceable = True

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        take_phi = Copy(block.state["w"], block.state["phi"])
        return Methods(update=[Average(block, weights.cluster), take_phi])


class Alone(Rule):
    """No cooperation: w is ψ."""

    sliceable = True

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        return Methods(update=[Copy(block.state["w"], block.state["psi"])])
