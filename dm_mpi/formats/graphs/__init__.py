"""Users' graph files, reduced to simple graphs.

networkx's readers are not used: they refuse or misread repeated edges in GML, nested GraphML and
Pajek's lists.
"""

from dm_mpi.formats.graphs.registry import from_networkx, read_graph

__all__ = ["from_networkx", "read_graph"]
