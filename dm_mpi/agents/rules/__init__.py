"""The rules by which agents come to a decision."""

RULES = {
    "majority": "dm_mpi.agents.rules.majority:Majority",
    "anchor": "dm_mpi.agents.rules.anchor:Anchor",
    "plurality": "dm_mpi.agents.rules.plurality.rule:Plurality",
    "signed": "dm_mpi.agents.rules.signed.rule:Signed",
    "atc": "dm_mpi.agents.rules.baselines:ATC",
    "alone": "dm_mpi.agents.rules.baselines:Alone",
    "multitask": "dm_mpi.agents.rules.multitask:Multitask",
    "adaptive-weights": "dm_mpi.agents.rules.adaptive_weights:AdaptiveWeights",
    "exact-diffusion": "dm_mpi.agents.rules.exact_diffusion:ExactDiffusion",
    "gradient-tracking": "dm_mpi.agents.rules.gradient_tracking:GradientTracking",
}
