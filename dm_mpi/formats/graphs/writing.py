"""Write a graph in the format of a file's suffix, and find what that format lost."""

from __future__ import annotations

import gzip
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.cells import as_text
from dm_mpi.formats.graphs.axes import GEOGRAPHIC, PLANE
from dm_mpi.formats.graphs.registry import format_suffix, parse_graph
from dm_mpi.formats.graphs.simplify import in_words
from dm_mpi.formats.text import Dialect, counted
from dm_mpi.world.graph import Graph, simple_edges

if TYPE_CHECKING:
    import networkx as nx

_NETWORKX_BYTES = 1500
"""For each agent and each edge, with the document that is made of them."""
_BARE_NAME = re.compile(r"[\w.][\w.:/@+-]*|-\d+")


def write_graph(graph: Graph, path: Path) -> list[str]:
    """Write `path`, whole or not at all. Returns a note on what it could not hold, if anything."""
    require_known_suffix(path)
    suffix = format_suffix(path)
    data = _WRITERS[suffix](graph)
    lost = _lost(graph, data, path)
    if path.suffix.lower() == ".gz":
        data = gzip.compress(data, compresslevel=6, mtime=0)
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return [f"{path} loses {in_words(lost)}. A .graphml file loses none of these."] if lost else []


def require_known_suffix(path: Path) -> None:
    if format_suffix(path) not in _WRITERS:
        raise InputError(
            f"--out {path}: the ending gives the format, so use one of {', '.join(_WRITERS)}, "
            "with or without .gz. For a picture, use --draw."
        )


def _lost(graph: Graph, data: bytes, path: Path) -> list[str]:
    """Read `data` back and compare, so that no loss goes unreported."""
    if not data:
        raise InputError(f"--out {path}: there are no edges to list. Write .graphml instead.")
    unfit = InputError(
        f"--out {path}: with these agents' names, the file would not read back as the same "
        "graph. Write .json, which holds any name."
    )
    try:
        copy, _ = parse_graph(data, path, Dialect())
    except InputError:
        raise unfit from None
    place = {name: index for index, name in enumerate(graph.names)}
    if format_suffix(path) == ".mtx":
        lost = [] if list(copy.names) == list(place) else ["the names (rows count from 1)"]
        order = np.arange(copy.size)
    else:
        lost, order = [], np.array([place.get(name, -1) for name in copy.names])
    if order.min() < 0 or not np.array_equal(simple_edges(order[copy.edges]), graph.edges):
        raise unfit
    if copy.size < graph.size:
        lost.append(counted(graph.size - copy.size, "isolated agent"))
    if (np.diff(order) < 0).any():
        lost.append("the agents' order")
    if graph.positions is not None and copy.positions is None:
        lost.append("the positions")
    elif graph.geographic and not copy.geographic:
        lost.append("the fact that x and y are longitude and latitude")
    return lost


def _coordinates(graph: Graph) -> Iterator[dict[str, float]]:
    """Each agent's coordinates by name; none where they are unknown."""
    axes = GEOGRAPHIC if graph.geographic else PLANE
    points = np.full((graph.size, 2), np.nan) if graph.positions is None else graph.positions
    for point in points.tolist():
        yield {} if math.isnan(sum(point)) else dict(zip(axes, point, strict=True))


def _to_networkx(graph: Graph) -> nx.Graph[str]:
    import networkx as nx

    needed = (graph.size + len(graph.edges)) * _NETWORKX_BYTES
    limits.require_memory(needed, "Writing this format", "Write .mtx or .txt instead.")
    names = list(graph.names)
    network: nx.Graph[str] = nx.Graph()
    network.add_nodes_from(zip(names, _coordinates(graph), strict=True))
    network.add_edges_from((names[a], names[b]) for a, b in graph.edges.tolist())
    return network


def _written(write: Callable[[Any], object]) -> bytes:
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()


def _graphml(graph: Graph) -> bytes:
    import networkx as nx

    return _written(lambda to: nx.write_graphml_xml(_to_networkx(graph), to, named_key_ids=True))


def _gexf(graph: Graph) -> bytes:
    import networkx as nx

    network = _to_networkx(graph)
    for attributes in network.nodes.values():
        if attributes:  # Gephi places nodes by this
            attributes["viz"] = {
                "position": dict(zip("xyz", [*attributes.values(), 0.0], strict=True))
            }
    return _written(lambda to: nx.write_gexf(network, to))


def _gml(graph: Graph) -> bytes:
    import networkx as nx

    return _lines(nx.generate_gml(_to_networkx(graph)))


def _node_link(graph: Graph) -> bytes:
    import networkx as nx

    document = nx.node_link_data(_to_networkx(graph), edges="edges")
    return _lines([json.dumps(document, ensure_ascii=False, indent=1)])


def _pajek(graph: Graph) -> bytes:
    """networkx would put agents without a position at 0 0, and leave quotes in names bare."""
    lines = [f"*Vertices {graph.size}"]
    for number, (name, point) in enumerate(zip(graph.names, _coordinates(graph), strict=True), 1):
        label = re.sub(r'["&\\\x00-\x1f]', lambda sign: f"&#{ord(sign[0])};", name)
        lines.append(" ".join([str(number), f'"{label}"', *map(repr, point.values())]))
    return _lines([*lines, "*Edges", *(f"{a} {b}" for a, b in (graph.edges + 1).tolist())])


def _matrix_market(graph: Graph) -> bytes:
    head = [
        "%%MatrixMarket matrix coordinate pattern symmetric",
        f"{graph.size} {graph.size} {len(graph.edges)}",
    ]
    return _lines([*head, *(f"{b} {a}" for a, b in (graph.edges + 1).tolist())])


def _matlab(graph: Graph) -> bytes:
    from scipy.io import savemat
    from scipy.sparse import csc_array

    ends = graph.edges.ravel(), graph.edges[:, ::-1].ravel()
    variables: dict[str, Any] = {
        "A": csc_array((np.ones(graph.edges.size), ends), shape=(graph.size, graph.size)),
        "names": np.array(list(graph.names), object),
    }
    if graph.positions is not None:
        axes = dict(zip(GEOGRAPHIC, graph.positions.T, strict=True))
        variables |= axes if graph.geographic else {"xy": graph.positions}
    return _written(lambda to: savemat(to, variables, do_compression=True, oned_as="column"))


def _edge_list(separator: str, *, headed: bool) -> Callable[[Graph], bytes]:
    def write(graph: Graph) -> bytes:
        cells = [
            cell if _BARE_NAME.fullmatch(cell) else '"' + cell.replace('"', '""') + '"'
            for cell in map(as_text, graph.names)
        ]
        # In this order the names first appear in agent order, if any order can do that.
        edges = graph.edges[np.lexsort(graph.edges.T)].tolist()
        header = [f"source{separator}target"] if headed and edges else []
        return _lines([*header, *(cells[a] + separator + cells[b] for a, b in edges)])

    return write


_WRITERS: dict[str, Callable[[Graph], bytes]] = {
    ".graphml": _graphml,
    ".gml": _gml,
    ".gexf": _gexf,
    ".json": _node_link,
    ".net": _pajek,
    ".mat": _matlab,
    ".mtx": _matrix_market,
    ".csv": _edge_list(",", headed=True),
    ".tsv": _edge_list("\t", headed=True),
    ".txt": _edge_list(" ", headed=False),
    ".edgelist": _edge_list(" ", headed=False),
}
