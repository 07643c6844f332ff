"""Tell a graph file's format from its content, and hand it to that format's reader."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.edge_table import read_graph_table
from dm_mpi.formats.graphs.gml import read_gml
from dm_mpi.formats.graphs.markup import declared_dialect, read_markup
from dm_mpi.formats.graphs.matlab import is_matlab, read_matlab
from dm_mpi.formats.graphs.matrices import read_matrix_market
from dm_mpi.formats.graphs.node_link import read_node_link
from dm_mpi.formats.graphs.pajek import read_pajek
from dm_mpi.formats.graphs.simplify import Loaded
from dm_mpi.formats.text import Dialect, read_bytes, to_utf8

if TYPE_CHECKING:
    import networkx as nx

# Repeated groups are atomic, (?>…)*+, since Python before 3.11.5 mismatches (?:…)*+.
_COMMENTS = rb"(?>\s*+[#%].*+)*+\s*+"
_SIGNATURES = (
    (rb"\s*+<(?:[?!]|(?:\w+:)?(?:graphml|gexf|html)\b)", read_markup),
    (rb'\s*+(?:\{\s*+["}]|\[\s*+[\[{])', read_node_link),
    (rb"(?i)\s*+%+ ?MatrixMarket", read_matrix_market),
    (rb"(?i)" + _COMMENTS + rb"\*(?:vertices|network)\b", read_pajek),
    (rb"(?i)" + _COMMENTS + rb'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*+\[', read_gml),
)
_BY_SUFFIX = {
    ".graphml": read_markup,
    ".gexf": read_markup,
    ".xml": read_markup,
    ".json": read_node_link,
    ".mtx": read_matrix_market,
    ".gml": read_gml,
    ".paj": read_pajek,
}
"""A file that lacks its signature is damaged, and its own reader can best say how."""

# Each of these would otherwise pass for an edge list, and give the wrong graph.
_FOREIGN_CONTENT = {
    rb"(?i)(?>\s*+(?://|#).*+)*+\s*+(?:strict )?(?:di)?graph\b[^\n{]*+\s*+\{": "a Graphviz file",
    rb"(?>c\b.*+\s++)*+p +[a-z]+ +\d+ +\d": "a DIMACS file",
    rb"(?i)\s*+dl[\s,]++n\w?\s*+=": "a UCINET file",
    rb"(?i)\s*+nodedef>": "a GDF file",
    rb"% *bip\b": "a two-mode KONECT list, whose two columns number different agents",
    rb"# Created by Octave": "in Octave's text format (save -v7 writes a MATLAB file)",
    rb"version https://git-lfs": "a Git LFS pointer (git lfs pull fetches the file itself)",
    rb"\x80[\x02-\x05]": "a Python pickle, which can run code and is never opened",
    rb"\x93NUMPY": "a NumPy array",
}
_FOREIGN_SUFFIXES = {
    ".adjlist": "an adjacency list",
    ".sif": "a Cytoscape interaction file",
    ".tgf": "in Trivial Graph Format",
    ".metis": "a METIS file",
    ".g6": "in graph6 format",
}


def read_graph(path: Path, dialect: Dialect) -> Loaded:
    """The simple graph in a file of any known format, and notes on what was dropped or assumed."""
    return parse_graph(read_bytes(path), path, dialect)


def parse_graph(data: bytes, path: Path, dialect: Dialect) -> Loaded:
    """`read_graph` for a file's unpacked content."""
    suffix = format_suffix(path)
    if is_matlab(data, suffix):
        return read_matlab(data, path)
    foreign = next((what for mark, what in _FOREIGN_CONTENT.items() if re.match(mark, data)), None)
    if foreign := foreign or _FOREIGN_SUFFIXES.get(suffix):
        raise InputError(f"{path} is {foreign}. Save the graph as GraphML or as an edge list.")
    data = to_utf8(data, path, declared_dialect(data, path, dialect))
    if not data or data.isspace():
        raise InputError(f"{path} is empty. Check that it was saved whole.")
    signed = (reader for signature, reader in _SIGNATURES if re.match(signature, data))
    reader = next(signed, _BY_SUFFIX.get(suffix))
    return reader(data, path) if reader else read_graph_table(data, path, dialect)


def from_networkx(graph: nx.Graph[Any]) -> Loaded:
    """A networkx graph of any class. Each node's name is its `str`."""
    draft = Draft("The networkx graph", lambda place: f"node {place + 1}")
    for place, (node, attributes) in enumerate(graph.nodes(data=True)):
        draft.add_node(str(node), attributes, place)
    name_of = {node: str(node) for node in graph}  # 1 and 1.0 are one node, with two spellings
    for source, target, attributes in graph.edges(data=True):
        draft.add_edge(name_of[source], name_of[target], 0)
        draft.weigh(attributes.get("weight"))
    draft.directed = graph.is_directed()
    return draft.finish()


def format_suffix(path: Path) -> str:
    """`.gml` for `NET.GML.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix
