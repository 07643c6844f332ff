"""What happens to a message between two agents. Agents learn of it only by what they hear."""

ATTACK = "--attack"
"""Stands for the class that this flag names."""

EFFECTS = (
    "dm_mpi.world.mobility:Mobility",
    "dm_mpi.world.channel.failure:AgentFailure",
    "dm_mpi.world.channel.wake:Wake",
    "dm_mpi.world.channel.quantize:Quantize",
    "dm_mpi.world.channel.delay:Delay",
    "dm_mpi.world.channel.loss:LinkLoss",
    "dm_mpi.world.channel.burst:BurstLoss",
    ATTACK,
    "dm_mpi.world.channel.noise:LinkNoise",
)
"""In the order in which they act on a message."""
