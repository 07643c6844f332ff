"""What happens to a message between two agents. Agents learn of it only by what they hear."""

EFFECTS = (
    "dm_mpi.world.mobility:Mobility",
    "dm_mpi.world.channel.failure:AgentFailure",
    "dm_mpi.world.channel.loss:LinkLoss",
)
"""In the order in which they act on a message."""
