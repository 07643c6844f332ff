"""Gradient tracking in adapt-then-combine form, after NEXT of Di Lorenzo and Scutari (2016).

Each agent steps along y, its estimate of the network's mean gradient. With Metropolis weights
a_ℓk, g_k = ∇J_k(w_k), and a prime for the iteration before:

    y_k ← Σ_ℓ a_ℓk y'_ℓ + g_k − g'_k        ψ_k ← w_k − μ_k y_k        w_k ← Σ_ℓ a_ℓk ψ_ℓ
"""

from dm_mpi.agents.array_views import Agents, Messages
from dm_mpi.agents.rules.array import ArrayRule
from dm_mpi.arrays import Floats


class GradientTracking(ArrayRule):
    keeps = {"y": ("M",), "g": ("M",)}
    sends = ("psi", "y", "degree")
    adapts_from = "w"
    sliceable = True
    needs_perfect_links = True

    def adapt(self, me: Agents) -> Floats:
        g = me.gradient(me.w)
        me.y, me.g = me.y + g - me.g, g
        psi: Floats = me.w - me.mu[:, None] * me.y
        return psi

    def update(self, me: Agents, heard: Messages) -> Floats:
        weights = heard.metropolis()
        me.y = heard.sum(heard.y, weights)
        return heard.sum(heard.psi, weights)
