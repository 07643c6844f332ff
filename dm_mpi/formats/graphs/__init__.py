"""Users' graph files, reduced to simple graphs."""

from dm_mpi.formats.graphs.registry import from_networkx, read_graph

__all__ = ["from_networkx", "read_graph"]
