"""`dm-mpi topology`: make, describe, convert or draw a graph.

Only the functions that do the work import NumPy, so that --help is quick.
"""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from dm_mpi.cli.output import say
from dm_mpi.errors import InputError

if TYPE_CHECKING:
    from dm_mpi.world.graph import Graph

_AGENTS, _SEED = 80, 0
_EXAMPLES = """examples:
  dm-mpi topology backbone.graphml                    size, degrees, parts, diameter
  dm-mpi topology backbone.gml --draw backbone.png
  dm-mpi topology matrix.csv --out network.graphml
  dm-mpi topology --family ring --agents 40 --out ring.graphml
  dm-mpi topology --positions stations.csv --neighbors 5 --draw map.pdf --json"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See dm-mpi topology --help.")


def main(argv: Sequence[str]) -> int:
    options = _parser().parse_args(argv or ["--help"])
    _require_one_source(options)
    _require_outputs(options)

    from dm_mpi.formats.graphs.writing import write_graph
    from dm_mpi.report import picture, shape

    graph, title, notes = _load(options)
    if options.draw:
        picture.require_drawable(graph)
    if options.out:
        notes += write_graph(graph, options.out)
    if options.draw:
        picture.draw(graph, title, options.draw)
    facts = shape.describe(graph)
    written = [str(path) for path in (options.out, options.draw) if path]
    if options.json:
        say(json.dumps(facts | {"notes": notes, "written": written}, indent=2) + "\n")
        return 0
    lines = [title, *_sentences(facts), *(f"Note: {note}" for note in notes)]
    say("\n".join([*lines, *(f"Wrote {path}" for path in written), ""]))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dm-mpi topology",
        usage="%(prog)s (FILE | --positions FILE | --family NAME) [FLAGS]",
        description="Describe a graph, and if asked, save it in another format or draw it.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument_group("from a graph file").add_argument
    add(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="GraphML, GML, GEXF, Pajek, node-link JSON, Matrix Market, MATLAB, EPANET, MATPOWER, "
        "or a table of edges or of an adjacency matrix; any may be gzipped",
    )
    add("--topology", type=Path, metavar="FILE", help="the same, as dm-mpi run spells it")
    add("--ends", metavar="A,B", help="a table's two columns of ends: headings, or numbers from 1")
    add = parser.add_argument_group("from positions").add_argument
    add("--positions", type=Path, metavar="FILE", help="a table of coordinates, or GeoJSON points")
    add("--id-column", metavar="C", help="the column that names the agents (default: detect)")
    add(
        "--coordinates",
        choices=("degrees", "plane"),
        help="latitude and longitude, or x and y (default: as the header says, else plane)",
    )
    add("--neighbors", type=int, metavar="K", help="link each agent to its K nearest")
    add("--radius", type=float, metavar="R", help="link agents at most R apart (km on a map)")
    add = parser.add_argument_group("from a family").add_argument
    add("--family", metavar="NAME", help="paper, ring, grid, star or communities")
    add("--agents", type=int, metavar="N", help=f"how many (default: {_AGENTS})")
    add("--seed", type=int, metavar="S", help=f"for paper and communities (default: {_SEED})")
    add = parser.add_argument_group("reading text (default: detect)").add_argument
    add("--encoding", metavar="NAME", help="of a file that is not Unicode, such as cp1250")
    add("--decimal", choices=("point", "comma"), help="the decimal mark of coordinates")
    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="save as .graphml, .gml, .gexf, .json, .net, .mat, .mtx, .csv, .tsv, .txt or "
        ".edgelist; add .gz to compress",
    )
    add("--draw", type=Path, metavar="FILE", help="draw as .png, .pdf or .svg")
    add("--overwrite", action="store_true", help="replace these files if they exist")
    add("--json", action="store_true", help="print the description as JSON")
    return parser


def _require_one_source(options: argparse.Namespace) -> None:
    sources = options.file, options.topology, options.positions, options.family
    if sum(source is not None for source in sources) != 1:
        raise InputError("Give one graph: a FILE, --positions FILE or --family NAME.")
    for flag, source in (
        ("neighbors", "positions"),
        ("radius", "positions"),
        ("id-column", "positions"),
        ("coordinates", "positions"),
        ("agents", "family"),
        ("seed", "family"),
    ):
        if (
            getattr(options, flag.replace("-", "_")) is not None
            and getattr(options, source) is None
        ):
            raise InputError(f"--{flag} goes with --{source}. Give that, or leave --{flag} out.")
    if options.ends is not None and not (options.file or options.topology):
        raise InputError("--ends goes with a FILE of edges. Give that, or leave --ends out.")
    if options.positions and (options.neighbors is None) == (options.radius is None):
        raise InputError("--positions needs one of --neighbors K and --radius R, to link agents.")
    if (options.seed or 0) < 0:
        raise InputError(f"--seed must be 0 or more, not {options.seed}.")


def _require_outputs(options: argparse.Namespace) -> None:
    """Find a bad destination before the work, and before any other file is written."""
    from dm_mpi.formats.graphs.writing import require_known_suffix
    from dm_mpi.report.picture import SUFFIXES

    if options.out:
        require_known_suffix(options.out)
    if options.draw and options.draw.suffix.lower() not in SUFFIXES:
        raise InputError(f"--draw {options.draw}: end the name in one of {', '.join(SUFFIXES)}.")
    for flag, path in ("--out", options.out), ("--draw", options.draw):
        if path and os.path.lexists(path) and not options.overwrite:
            raise InputError(f"{flag} {path} exists. Choose another name, or add --overwrite.")
        if path and not os.access(path.parent, os.W_OK):
            raise InputError(
                f"{flag} {path}: the folder {path.parent} is missing or cannot be written to. "
                "Make it, or choose another."
            )


def _load(options: argparse.Namespace) -> tuple[Graph, str, list[str]]:
    """The graph, a title for it, and notes."""
    from dm_mpi.formats.graphs import read_graph
    from dm_mpi.formats.graphs.positions import read_positions
    from dm_mpi.formats.text import Dialect
    from dm_mpi.world.families import FAMILIES
    from dm_mpi.world.proximity import link_nearest, link_within

    dialect = Dialect(encoding=options.encoding, decimal=options.decimal)
    if options.family is not None:
        if options.family not in FAMILIES:
            raise InputError(f"--family is one of {', '.join(FAMILIES)}, not {options.family!r}.")
        agents = _AGENTS if options.agents is None else options.agents
        seed = _SEED if options.seed is None else options.seed
        return FAMILIES[options.family](agents, seed), options.family, []
    if options.positions is None:
        path = options.file or options.topology
        ends = () if options.ends is None else options.ends.split(",")
        graph, notes = read_graph(path, dialect, ends=ends)
        return graph, path.name, notes
    graph, notes = read_positions(
        options.positions, dialect, id_column=options.id_column, coordinates=options.coordinates
    )
    name = options.positions.name
    if options.neighbors is not None:
        return link_nearest(graph, options.neighbors), f"{name}, {options.neighbors} nearest", notes
    unit = " km" if graph.geographic else ""
    return link_within(graph, options.radius), f"{name}, within {options.radius:g}{unit}", notes


def _sentences(facts: dict[str, Any]) -> list[str]:
    from dm_mpi.formats.text import counted, shown

    degree, (low, high) = facts["degree"], facts["diameter_bounds"]
    parts, diameter = "1", counted(low, "hop") if low == high else f"{low:,} to {high:,} hops"
    if facts["parts"] > 1:
        parts = (
            f"{facts['parts']:,}, which decide separately; the largest has "
            f"{counted(facts['largest_part'], 'agent')}; {facts['isolated']:,} isolated"
        )
        diameter += " within a part"
    axes = "latitude and longitude" if facts["geographic"] else "x and y"
    placed = f"{axes} of {counted(facts['positions'], 'agent')}" if facts["positions"] else "none"
    spread = (
        f"{degree['min']:,} to {degree['max']:,} (agent {shown(degree['hub'])}), "
        f"median {degree['median']:g}, mean {degree['mean']:.2f}"
    )
    rows = {
        "agents": f"{facts['agents']:,}",
        "edges": f"{facts['edges']:,}",
        "degrees": spread if degree["min"] < degree["max"] else f"all {degree['max']:,}",
        "parts": parts,
        "diameter": diameter,
        "positions": placed,
    }
    return [f"  {name:<11}{value}" for name, value in rows.items()]
