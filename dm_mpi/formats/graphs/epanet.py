"""Water networks: the input files of EPANET, and of SWMM, which has the same layout."""

import re
from pathlib import Path

from dm_mpi.formats.graphs.draft import Draft
from dm_mpi.formats.graphs.simplify import Loaded

_NODES = ("junctions", "reservoirs", "tanks", "outfalls", "dividers", "storage")
_LINKS = ("pipes", "pumps", "valves", "conduits", "orifices", "weirs", "outlets")
_WORD = re.compile(r'"([^"]*+)"|(\S+)')


def read_epanet(data: bytes, path: Path) -> Loaded:
    """Every node is an agent. A closed pipe is an edge too, since a control may open it."""
    draft, section = Draft(path), ""
    numbers: dict[str, int] = {}
    places: dict[str, dict[str, str]] = {}
    for line, text in enumerate(data.decode().split("\n"), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(text.partition(";")[0])]
        if not words:
            continue
        if words[0].startswith("["):
            section = words[0].strip("[]").lower()
        elif section in _NODES:
            numbers[words[0]] = draft.add_node(words[0], {}, line)
        elif section in _LINKS:
            _, source, target, *_ = *words, None, None
            draft.add_edge(source, target, line)
        elif section == "coordinates":
            places[words[0]] = dict(zip("xy", words[1:], strict=False))
        if section == "end":
            break
    for name in numbers.keys() & places.keys():
        draft.describe(numbers[name], places[name])
    return draft.finish()
