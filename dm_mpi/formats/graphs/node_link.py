"""Node-link JSON, as networkx, d3, vis.js, Cytoscape and graphology write it."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.simplify import Loaded

_SHAPE = '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}'
_ID_KEYS = ("id", "key", "name", "label")


def read_node_link(data: bytes, path: Path) -> Loaded:
    document = parse_json(data, path)
    if isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature"):
        raise InputError(
            f"{path} is GeoJSON, of which only points are read. Give it as --positions, with "
            "--neighbors or --radius; or list its lines in a table with the header source,target."
        )
    nodes, links = _lists(document, path)
    # Marks below zero are links.
    draft = Draft(path, lambda at: f"node {at + 1}" if at >= 0 else f"link {-at}")
    id_key = next((key for key in _ID_KEYS if any(key in node for node in nodes)), None)
    ids = [node.get(id_key) if id_key else place for place, node in enumerate(nodes)]
    names = [as_name(node_id) for node_id in ids]
    for place, (name, node) in enumerate(zip(names, nodes, strict=True)):
        draft.add_node(name, node, place)
    ends = [end for link in links for end in _ends(link, id_key)]
    if _are_places(ends, ids, id_key, draft):
        end_names = [names[end] for end in ends]
    else:
        end_names = [as_name(end) for end in ends]
    for place, link in enumerate(links):
        draft.add_edge(end_names[2 * place], end_names[2 * place + 1], -place - 1)
        draft.weigh(link.get("weight", link.get("value")))
    draft.directed = _unwrapped(document).get("directed") is True
    return draft.finish()


def parse_json(data: bytes, path: Path) -> Any:
    limits.require_memory(12 * len(data), f"Reading {path}", "Save the graph as an edge list.")
    too_deep = InputError(
        f"{path} is nested past the limit of {limits.MAX_NESTING} levels. Save it as {_SHAPE}"
    )
    try:
        document = json.loads(data.decode())
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "Check that the file is whole, or export it again."
        ) from None
    except ValueError:
        raise InputError(f"{path} has a number with thousands of digits. Quote it.") from None
    except RecursionError:
        raise too_deep from None
    brackets = np.frombuffer(re.sub(rb'(?>"(?>[^"\\]++|\\.)*+"|[^][{}"]++)++', b"", data), np.uint8)
    depths = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1))
    if depths.max(initial=0) > limits.MAX_NESTING:
        raise too_deep
    return document


def _unwrapped(document: Any) -> dict[str, Any]:
    """The object that holds the nodes and links. A bare list is a list of links."""
    if not isinstance(document, dict):
        return {"links": document}
    for wrapper in "elements", "graph":
        if not document.keys() & {"nodes", "links", "edges"}:
            inner = document.get(wrapper)
            document = document | inner if isinstance(inner, dict) else document
    return dict(document)


def _lists(document: Any, path: Path) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    graph = _unwrapped(document)
    if graph.get("links") and graph.get("edges") and graph["links"] != graph["edges"]:
        raise InputError(f'{path} has both "links" and "edges", and they differ. Remove one.')
    nodes = graph.get("nodes", [])
    links = graph.get("links") or graph.get("edges", graph.get("links"))
    if isinstance(nodes, dict):
        nodes = [_fields(node) | {"id": node_id} for node_id, node in nodes.items()]
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(f'{path} needs a list of "links" or "edges", as in {_SHAPE}')
    return (
        [_fields(node) if isinstance(node, dict) else {"id": node} for node in nodes],
        [_pair(link) if isinstance(link, list) else _fields(link) for link in links],
    )


def _fields(item: Any) -> dict[str, Any]:
    """An object's own fields, over those that some programs keep one level down."""
    if not isinstance(item, dict):
        return {}
    for key in "data", "attributes", "metadata":
        if isinstance(item.get(key), dict):
            item = item[key] | item
    return dict(item)


def _pair(link: list[Any]) -> dict[str, Any]:
    fields = dict(zip(("source", "target", "weight"), link, strict=False))
    if isinstance(fields.get("weight"), dict):
        fields["weight"] = fields["weight"].get("weight")
    return fields if len(link) <= 3 else {}


def _ends(link: dict[str, Any], id_key: str | None) -> list[Any]:
    ends = link.get("source", link.get("from")), link.get("target", link.get("to"))
    # A d3 simulation replaces each end by the node itself.
    return [end.get(id_key or "index") if isinstance(end, dict) else end for end in ends]


def _are_places(ends: list[Any], ids: list[Any], id_key: str | None, draft: Draft) -> bool:
    """Whether links give places in the list of nodes, as d3's do, rather than ids."""
    if not all(type(end) is int and 0 <= end < len(ids) for end in ends):
        return False
    used = set(ends)
    if id_key in ("name", "label") or all(str(ids[end]) == str(end) for end in used):
        return True
    if used <= {node_id for node_id in ids if type(node_id) is int}:
        return False
    if set(map(str, used)) <= set(map(as_name, ids)):
        raise InputError(
            f"{draft.origin}: the links' ends are numbers but the nodes' ids are text, so an end "
            "could be an id or a place in the list. Write the ends exactly as the ids are."
        )
    if any(type(node_id) is int for node_id in ids):
        draft.notes.append(
            f"{draft.origin}: not all of the links' ends are ids, so they are read as places in "
            "the list of nodes, from 0."
        )
    return True


def as_name(value: Any) -> str | None:
    """An id as a name. networkx writes the node (0, 1) as a list."""
    if isinstance(value, list):
        return str(tuple(value))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return None if value is None or isinstance(value, dict) else str(value)
