"""Multitask diffusion, after Chen, Richard and Sayed (2014).

Each agent keeps to its own model, and is pulled towards its neighbours' estimates:

    w_k ← ψ_k + μ_k η Σ_ℓ (w_ℓ − w_k) / n_k
"""

from dm_mpi.agents.array_views import Agents, Messages
from dm_mpi.agents.rules.array import ArrayRule
from dm_mpi.arrays import Floats


class Multitask(ArrayRule):
    eta: float = 0.1  # η, the strength of the pull
    sends = ("w",)
    adapts_from = "w"
    sliceable = True

    def update(self, me: Agents, heard: Messages) -> Floats:
        pull = heard.mean(heard.w - heard.spread(me.w))
        w: Floats = me.psi + me.mu[:, None] * self.eta * pull
        return w
