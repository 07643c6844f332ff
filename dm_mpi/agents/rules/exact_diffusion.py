"""Exact diffusion, after Yuan, Ying, Zhao and Sayed (2019).

A correction removes the bias that diffusion has when agents' costs differ. With Metropolis
weights a_ℓk, and a prime for the iteration before:

    ψ_k ← w_k − μ_k ∇J_k(w_k)        φ_k ← ψ_k + w_k − ψ'_k        w_k ← (φ_k + Σ_ℓ a_ℓk φ_ℓ) / 2
"""

from dm_mpi.agents.array_views import Agents, Messages
from dm_mpi.agents.rules.array import ArrayRule
from dm_mpi.arrays import Floats


class ExactDiffusion(ArrayRule):
    keeps = {"phi": ("M",)}
    sends = ("phi", "degree")
    adapts_from = "w"
    sliceable = True
    needs_perfect_links = True

    def adapt(self, me: Agents) -> Floats:
        psi: Floats = me.w - me.mu[:, None] * me.gradient(me.w)
        me.phi = psi + me.w - me.psi
        return psi

    def update(self, me: Agents, heard: Messages) -> Floats:
        w: Floats = (me.phi + heard.sum(heard.phi, weights=heard.metropolis())) / 2
        return w
