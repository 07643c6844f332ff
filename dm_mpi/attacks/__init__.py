"""Simulated liars. Each runs the rule like any agent, and its messages are rewritten on arrival."""

ATTACKS = {
    "stubborn": "dm_mpi.attacks.listed:Stubborn",
    "runner-up": "dm_mpi.attacks.listed:RunnerUp",
    "bridge": "dm_mpi.attacks.listed:Bridge",
    "forge": "dm_mpi.attacks.listed:Forge",
    "equivocate": "dm_mpi.attacks.listed:Equivocate",
    "flood": "dm_mpi.attacks.listed:Flood",
    "mute": "dm_mpi.attacks.listed:Mute",
}
