"""GML: nested lists of keys and values.

networkx's reader refuses repeated edges and labels, text beyond ASCII, and igraph's numbers.
"""

import html
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.simplify import Loaded
from dm_mpi.formats.text import shown

_GAP = r"(?>\s++|\#.*+)*+"
_KEY = r'[^\s\[\]"\#\d.+-][^\s\[\]"\#]*+'
_WORD = r'[^\s\[\]"]++'
_ID_TO_LINE_END = (
    r"(?:(?<=\sid\ )|(?<=\ssource\ )|(?<=\starget\ ))"
    r'[^\s"]++(?>[^\S\n]++(?!\]|(?:source|target)\s)[^\s"]++)*+(?=[\ \t]*+\n)'
)
_STANDARD, _AS_GEPHI_WRITES = (
    re.compile(
        rf"""{_GAP}(?P<item>
        (?P<key>{_KEY}){_GAP}(?:(?P<open>\[)|"(?P<text>[^"]*+)"|(?P<word>{word}))
        |(?P<close>\])|(?P<end>\Z)|(?P<stray>\S+))""",
        re.VERBOSE,
    )
    for word in (_WORD, f"{_ID_TO_LINE_END}|{_WORD}")
)
_ENTITY = re.compile(r"&(?:#(\d{1,7})|#x[0-9a-fA-F]{1,6}|\w{1,32});")


def read_gml(data: bytes, path: Path) -> Loaded:
    """Gephi leaves ids unquoted: `id Rio de Janeiro` is one id there, and two keys elsewhere."""
    text = data.decode()
    grammars = [_STANDARD, _AS_GEPHI_WRITES]
    if 'Creator "Gephi"' in text[:200]:
        grammars.reverse()
    try:
        return _read(text, path, grammars[0])
    except InputError:
        with suppress(InputError):
            return _read(text, path, grammars[1])
        raise


def _read(text: str, path: Path, grammar: re.Pattern[str]) -> Loaded:
    draft = Draft.by_offset(path, text)
    opened: list[tuple[str, int, dict[str, Any]]] = [("", 0, {})]
    for match in grammar.finditer(text):
        at, key = match.start("item"), (match["key"] or "").lower()
        if match["open"]:
            if len(opened) > limits.MAX_NESTING:
                raise draft.too_deep(at)
            opened.append((key, at, {}))
        elif key:
            _store(opened[-1][2], key, match["word"] or unescaped(match["text"]))
        elif match["close"] and len(opened) > 1:
            key, at, fields = opened.pop()
            if len(opened) == 2 and opened[1][0] == "graph" and key in ("node", "edge"):
                _add(draft, key, fields, at)
            elif len(opened) == 1 and key == "graph" and key in opened[0][2]:
                raise draft.error(at, "a second graph starts here. Save each in a file of its own.")
            else:
                opened[-1][2][key] = fields
        elif match["end"] is None:
            raise draft.error(
                at, f"{shown(match['item'])} is not a GML key with its value. Check the quotes."
            )
    if len(opened) > 1:
        key, at, _ = opened[-1]
        raise draft.error(at, f"the [ of {shown(key)} is never closed. Is the file whole?")
    graph = opened[0][2].get("graph")
    if not isinstance(graph, dict):
        raise draft.error(0, "GML starts with graph [, and this file does not. Export it again.")
    draft.directed = graph.get("directed") == "1"
    return draft.finish(prefer_labels=True)


def unescaped(text: str) -> str:
    """Replace &quot; and &#233;. Unlike HTML, leave `R&D` and `a&notb` alone."""

    def character(entity: re.Match[str]) -> str:
        if entity[1] and int(entity[1]) <= sys.maxunicode:
            return chr(int(entity[1]))
        return html.unescape(entity[0])

    return _ENTITY.sub(character, text) if "&" in text else text


def _store(fields: dict[str, Any], key: str, value: str) -> None:
    """A repeated key makes a list, which is how networkx writes `pos`."""
    if key not in fields:
        fields[key] = value
    elif isinstance(fields[key], list):
        fields[key].append(value)
    else:
        fields[key] = [fields[key], value]


def _add(draft: Draft, kind: str, fields: dict[str, Any], at: int) -> None:
    def single(key: str) -> str | None:
        value = fields.get(key)
        return value if isinstance(value, str) else None

    if kind == "edge":
        draft.add_edge(single("source"), single("target"), at)
        draft.weigh(fields.get("weight", fields.get("value")))
        return
    if single("label"):
        fields.pop("name", None)  # in GML the label is the name; igraph alone writes `name`
    draft.add_node(single("id"), fields, at)
    if single("isgroup") == "1":
        draft.groups.add(fields["id"])
