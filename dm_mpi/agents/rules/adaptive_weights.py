"""Diffusion with adaptive combination weights, after Zhao and Sayed (2012).

A neighbour whose ψ stays far from one's own w gets little weight, so clusters form by themselves:

    γ²_ℓk ← (1 − ν) γ²_ℓk + ν ‖ψ_ℓ − w_k‖²        w_k ← Σ_ℓ γ⁻²_ℓk ψ_ℓ / Σ_ℓ γ⁻²_ℓk
"""

import numpy as np

from dm_mpi.agents.array_views import Agents, Messages
from dm_mpi.agents.rules.array import ArrayRule
from dm_mpi.arrays import Floats


class AdaptiveWeights(ArrayRule):
    rate: float = 0.1  # ν, how fast γ² forgets
    keeps_per_link = {"gamma2": ()}
    sends = ("psi",)
    adapts_from = "w"
    sliceable = True

    def update(self, me: Agents, heard: Messages) -> Floats:
        squares = me.total((heard.psi - heard.spread(me.w)) ** 2)
        heard.gamma2 = (1 - self.rate) * heard.gamma2 + self.rate * squares
        gamma2 = np.maximum(heard.gamma2, 1e-150)  # zero before an agent's first sample
        return heard.mean(heard.psi, weights=1 / gamma2)
