"""What the tests of graph files share."""

from dm_mpi.formats.graphs import read_graph
from dm_mpi.formats.text import Dialect


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, name, content, **dialect):
    return read_graph(saved(folder, name, content), Dialect(**dialect))


def links(graph):
    return {frozenset((graph.names[a], graph.names[b])) for a, b in graph.edges.tolist()}


def outline(graph):
    """`a b c: a-b b-c`: the agents, then the edges, both in order."""
    edges = [f"{graph.names[a]}-{graph.names[b]}" for a, b in graph.edges.tolist()]
    return " ".join([" ".join(graph.names) + ":", *edges])
