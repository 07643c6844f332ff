"""Tell a graph file's format from its content, and hand it to that format's reader."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.edge_table import read_graph_table
from dm_mpi.formats.graphs.epanet import read_epanet
from dm_mpi.formats.graphs.foreign import refuse_foreign, refuse_foreign_suffix
from dm_mpi.formats.graphs.gml import read_gml
from dm_mpi.formats.graphs.markup import declared_dialect, read_markup
from dm_mpi.formats.graphs.matlab import is_matlab, read_matlab
from dm_mpi.formats.graphs.matpower import read_matpower
from dm_mpi.formats.graphs.matrices import read_matrix_market
from dm_mpi.formats.graphs.node_link import read_node_link
from dm_mpi.formats.graphs.pajek import read_pajek
from dm_mpi.formats.graphs.simplify import Loaded
from dm_mpi.formats.tables.registry import is_binary_table
from dm_mpi.formats.text import Dialect, listed, read_bytes, to_utf8

if TYPE_CHECKING:
    import networkx as nx

Reader = Callable[[bytes, Path], Loaded]

# Repeated groups are atomic, (?>…)*+, since Python before 3.11.5 mismatches (?:…)*+.
_COMMENTS = rb"(?>\s*+[#%].*+)*+\s*+"
_TITLE = rb"(?>.*+\n){0,30}?[ \t]*+"
_SIGNATURES = (
    (rb"\s*+<(?:[?!]|(?:\w+:)?(?:graphml|gexf|html)\b)", read_markup),
    (rb'\s*+(?:\{\s*+["}]|\[\s*+[\[{])', read_node_link),
    (rb"(?i)\s*+%+ ?MatrixMarket", read_matrix_market),
    (rb"(?i)" + _COMMENTS + rb"\*(?:vertices|network|edges|arcs)\b", read_pajek),
    (rb"(?i)" + _TITLE + rb"\*vertices[ \t]++\d", read_pajek),
    (rb"(?i)" + _COMMENTS + rb'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*+\[', read_gml),
    (rb"(?i)" + _TITLE + rb"\[(?:title|junctions|pipes)\][ \t]*+[;\n]", read_epanet),
    (_COMMENTS + rb"(?:function\s++(?:mpc|\[ *+baseMVA)\b|mpc\.\w++\s*+=)", read_matpower),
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


def read_graph(path: Path, dialect: Dialect, *, ends: Sequence[str] = ()) -> Loaded:
    """The simple graph in a file of any known format, and notes on what was dropped or assumed.

    `ends` is two columns of a table of edges, as --ends gives them.
    """
    return parse_graph(read_bytes(path), path, dialect, ends)


def parse_graph(data: bytes, path: Path, dialect: Dialect, ends: Sequence[str] = ()) -> Loaded:
    """`read_graph` for a file's unpacked content."""
    if ends and (len(ends) != 2 or not all(map(str.strip, ends))):
        raise InputError(f"--ends is two columns, as in from,to or 2,3; not {listed(ends)}.")
    suffix = format_suffix(path)
    reader: Reader | None = read_matlab
    if not is_matlab(data, suffix):
        refuse_foreign(data, path)
        refuse_foreign_suffix(suffix, path)
        if is_binary_table(data):
            return read_graph_table(data, path, dialect, ends)
        data = to_utf8(data, path, declared_dialect(data, path, dialect))
        if not data or data.isspace():
            raise InputError(f"{path} is empty. Check that it was saved whole.")
        reader = _signed_reader(data) or _BY_SUFFIX.get(suffix)
    if reader and ends:
        raise InputError(f"--ends names columns, and {path} is not a table. Leave --ends out.")
    return reader(data, path) if reader else read_graph_table(data, path, dialect, ends)


def is_graph_document(data: bytes) -> bool:
    """Whether a text starts as one of the formats that are not tables."""
    return _signed_reader(data) is not None


def _signed_reader(data: bytes) -> Reader | None:
    return next((reader for signature, reader in _SIGNATURES if re.match(signature, data)), None)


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
