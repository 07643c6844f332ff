"""Refuse a run that does not fit its ranks, or their memory."""

from dm_mpi import limits
from dm_mpi.agents.fields import width
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.engine.config import Config
from dm_mpi.errors import InputError
from dm_mpi.world.channel.base import effects_among
from dm_mpi.world.graph import Graph


def check_groups(group: int, ranks: int, dim: int) -> None:
    if group > dim:
        raise InputError(
            f"--ranks-per-agent {group} is more than the model's {dim} coordinates. "
            f"Use at most {dim}."
        )
    if ranks % group:
        raise InputError(
            f"--ranks-per-agent {group} needs a multiple of {group} ranks, and this job has "
            f"{ranks}. Start it with, say, mpirun -n {group * (ranks // group + 1)}."
        )


def check_memory(
    config: Config, in_use: PluginSet, graph: Graph | None, ranks: int, here: int
) -> None:
    scenario, dim, size = config.scenario, config.settings.dim, config.size
    layout = in_use.layout
    links = size + 2 * len(graph.edges) if graph else size * (20 if scenario.mobile else 7)
    sent = sum(width(layout.shapes(names), dim) for names in layout.sends)
    own, per_link = width(layout.keeps, dim) + sent + dim, width(layout.keeps_per_link, dim) + 2
    if any(effect.alters_messages for effect in effects_among(in_use)):
        own, per_link = own + (config.settings.delay + 2) * sent, per_link + sent
    floats = size * own + links * per_link
    copies = here if scenario.trials and scenario.ranks_per_agent == 1 else here / ranks
    on_root = size * (3 * dim + 30) + (scenario.models or 0) * (dim + 500)
    limits.require_memory(
        8 * (floats * copies + on_root),
        f"A run of {size:,} agents with M = {dim:,}",
        "Use fewer agents or coordinates, or more hosts.",
    )
