"""What the other rules are compared with."""

from typing import Literal

from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.fields import SCALAR, VECTOR
from dm_mpi.agents.rules.base import Methods, Rule, Weights
from dm_mpi.agents.senses import note_degree
from dm_mpi.agents.steps.cluster import Average
from dm_mpi.agents.steps.metropolis import MetropolisAverage
from dm_mpi.agents.steps.post import Copy

_DEGREE = "_degree"


class ATC(Rule):
    """Adapt-then-combine diffusion: blind cooperation with every neighbour."""

    weights: Literal["uniform", "metropolis"] = "uniform"
    keeps = {"phi": VECTOR}
    sends = ("psi",)
    adapts_from = "w"
    sliceable = True

    def internal_fields(self) -> Layout:
        return Layout({_DEGREE: SCALAR}, sends=[[_DEGREE]]) if self._by_degree() else Layout()

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        take_phi: Step = Copy(block.state["w"], block.state["phi"])
        if self._by_degree():
            average = MetropolisAverage(block, _DEGREE)
            return Methods(prepare=[note_degree(block, _DEGREE)], update=[average, take_phi])
        return Methods(update=[Average(block, weights.cluster), take_phi])

    def _by_degree(self) -> bool:
        """A subclass may have other `weights` of its own."""
        asked = isinstance(self.weights, str) and self.weights == "metropolis"
        return asked and "cluster_weights" not in self.overridden_methods()


class Alone(Rule):
    """No cooperation: w is ψ."""

    sliceable = True

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        return Methods(update=[Copy(block.state["w"], block.state["psi"])])
