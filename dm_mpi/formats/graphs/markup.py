"""GraphML and GEXF, of any version, read as a stream of elements.

networkx's readers expand entities, and lose the nodes of nested graphs without a word.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.axes import PLANE, axis_of
from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.simplify import Loaded
from dm_mpi.formats.text import Dialect, shown

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)""")
_YED_LABELS = ("NodeLabel", "Label.Text")
_REFUSED = {
    "hyperedge": "a hyperedge joins more than two nodes. Replace it by edges.",
    "locator": "a part of the graph is in another file. Save the graph as one file.",
}


def declared_dialect(data: bytes, path: Path, dialect: Dialect) -> Dialect:
    """`dialect` with the encoding that an XML file declares, unless the user gave one."""
    declared = _DECLARATION.match(data)
    if not declared or dialect.encoding:
        return dialect
    try:
        return replace(dialect, encoding=declared[1].decode())
    except InputError:
        raise InputError(
            f"{path}, line 1: the encoding {shown(declared[1].decode())} is not known. "
            "Name the right one with --encoding."
        ) from None


def read_markup(data: bytes, path: Path) -> Loaded:
    text = data.decode().lstrip()  # XML allows nothing before its declaration, but editors do
    walk = _Walk(Draft(path), data.count(b"\n") - text.count("\n"))
    try:
        walk.parser.feed(text)
        walk.parser.close()
    except DefusedXmlException:
        raise walk.error("XML entities are never expanded. Remove the <!DOCTYPE> part.") from None
    except ParseError as error:
        raise walk.draft.error(
            error.position[0] + walk.skipped_lines,
            f"this is not well-formed XML ({ErrorString(error.code)}). "
            "Check that the file is whole, or export it again.",
        ) from None
    return walk.draft.finish(prefer_labels=walk.draft.has_serial_ids())


@dataclass
class _Node:
    id: str
    number: int
    attributes: dict[str, Any] = field(default_factory=dict)


class _Walk:
    """The parser's target. The two formats share `graph`, `node` and `edge`."""

    def __init__(self, draft: Draft, skipped_lines: int) -> None:
        self.draft, self.skipped_lines = draft, skipped_lines
        self._open: list[str] = []
        self._nodes: list[_Node] = []
        self._directed: list[bool] = []
        self._graphs = 0
        self._titles: dict[tuple[str, str], str] = {}
        """The name of each declared attribute, by its owner (node, edge or all) and its id."""
        self._defaults: dict[str, str] = {}
        """For nodes that give no value of their own, by the attribute's name."""
        self._owner, self._declared = "node", ""
        self._text: list[str] = []
        self._key = ""
        self.parser = DefusedXMLParser(target=self)
        self._expat: Any = self.parser.parser

    @property
    def line(self) -> int:
        return int(self._expat.CurrentLineNumber) + self.skipped_lines

    def error(self, fault: str) -> InputError:
        return self.draft.error(self.line, fault)

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag = qualified.rpartition("}")[2]
        if not self._open and tag not in ("graphml", "gexf"):
            raise self.error(f"<{tag[:60]}> starts neither GraphML nor GEXF. Export one of those.")
        if len(self._open) >= limits.MAX_NESTING:
            raise self.draft.too_deep(self.line)
        if "data" in self._open:  # any program's own elements may be in here
            self._start_drawing(tag, attributes)
        else:
            self._start_structure(tag, attributes)
        if tag in ("data", "default") or tag in _YED_LABELS:
            self._text.clear()
        self._open.append(tag)

    def data(self, text: str) -> None:
        if "data" in self._open or "default" in self._open:
            self._text.append(text)

    def end(self, _: str) -> None:
        tag = self._open.pop()
        if "data" in self._open:
            if tag in _YED_LABELS and self._holder() == "node":
                attributes = self._nodes[-1].attributes
                attributes["label"] = attributes.get("label") or "".join(self._text).strip()
        elif tag == "data":
            self._value(self._key, "".join(self._text).strip())
        elif tag == "default":
            self._default("".join(self._text).strip())
        elif tag == "node":
            node = self._nodes.pop()
            # A position from the drawing is the node's own, so no default x or y may hide it.
            defaults = self._defaults
            if "position" in node.attributes:
                defaults = {key: defaults[key] for key in defaults if axis_of(key) not in PLANE}
            self.draft.describe(node.number, defaults | node.attributes)
        elif tag == "graph":
            self._directed.pop()

    def _start_structure(self, tag: str, attributes: dict[str, str]) -> None:
        get = attributes.get
        if tag == "edge":
            self.draft.add_edge(get("source"), get("target"), self.line)
            self.draft.weigh(get("weight"))
            own = get("directed") or get("type")
            directed = own in ("true", "1", "directed") if own else any(self._directed[-1:])
            self.draft.directed |= directed
        elif tag == "data":
            self._key = get("key", "")
        elif tag == "node":
            self._start_node(attributes)
        elif tag == "attvalue":
            self._value(get("for") or get("id", ""), get("value", ""))
        elif tag == "position" and self._holder() == "node":
            self._nodes[-1].attributes["position"] = attributes
        elif tag == "key":
            self._owner, self._declared = get("for", "all"), get("attr.name") or get("id", "")
            self._titles[self._owner, get("id", "")] = self._declared
        elif tag == "attributes":
            self._owner = get("class", "node")
        elif tag == "attribute":
            self._titles[self._owner, get("id", "")] = self._declared = get("title", "")
        elif tag == "graph":
            self._start_graph(attributes)
        elif tag in _REFUSED:
            raise self.error(_REFUSED[tag])

    def _start_node(self, attributes: dict[str, str]) -> None:
        node_id = attributes.get("id", "")
        if self._nodes:
            self.draft.groups.add(self._nodes[-1].id)
        if "pid" in attributes:
            self.draft.groups.add(attributes["pid"])
        node = _Node(node_id, self.draft.add_node(node_id, {}, self.line))
        if "label" in attributes:
            node.attributes["label"] = attributes["label"]
        self._nodes.append(node)

    def _start_graph(self, attributes: dict[str, str]) -> None:
        self._graphs += len(self._open) == 1
        if self._graphs > 1:
            raise self.error("a second graph starts here. Save each graph in a file of its own.")
        default = attributes.get("edgedefault") or attributes.get("defaultedgetype")
        self._directed.append(default == "directed")
        if attributes.get("mode") == "dynamic":
            self.draft.notes.append(
                f"{self.draft.origin}: the graph changes in time; every node and edge is kept."
            )

    def _start_drawing(self, tag: str, attributes: dict[str, str]) -> None:
        """yEd gives the top left corner of a node's box, with y downwards."""
        if tag == "Geometry" and self._holder() == "node":
            try:
                x, y, width, height = (
                    float(attributes.get(key, 0)) for key in ("x", "y", "width", "height")
                )
            except ValueError:
                return
            self._nodes[-1].attributes.setdefault("position", (x + width / 2, -y - height / 2))

    def _holder(self) -> str:
        """The innermost open node, edge or graph, to which a value belongs."""
        structure = self._open[: self._open.index("data")] if "data" in self._open else self._open
        return next((t for t in reversed(structure) if t in ("node", "edge", "graph", "port")), "")

    def _default(self, value: str) -> None:
        """Take the default of the attribute just declared. One that all share names no agent."""
        if value and self._owner in ("node", "all") and self._declared not in ("name", "label"):
            self._defaults[self._declared] = value
        if value and self._owner in ("edge", "all") and self._declared.lower() == "weight":
            self.draft.weigh(value)

    def _value(self, key: str, value: str) -> None:
        holder = self._holder()
        title = self._titles.get((holder, key)) or self._titles.get(("all", key), key)
        if holder == "node" and value:
            self._nodes[-1].attributes[title] = value
        elif holder == "edge" and title.lower() == "weight":
            self.draft.weigh(value)
