"""Who is linked to whom."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from dm_mpi.options.option import Group, given, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario


@group
class GraphOptions(Group):
    _title = "graph"

    # fmt: off
    topology: Any = option(None, "source", "FILE",
        "a table of edges, GraphML, GML, GEXF, Pajek, JSON, Matrix Market, .mat, EPANET, MATPOWER",
        replaces=("positions", "id_column", "coordinates", "neighbors", "radius", "agents"),
        free=True)
    ends: str | Sequence[str] = option((), "columns", "A,B",
        "with a table of edges: its columns of ends, by heading or number (default: detect)")
    positions: Any = option(None, "source", "FILE",
        "a table of id, x, y, or of latitude and longitude; or GeoJSON points",
        replaces=("topology", "ends", "agents"), free=True)
    id_column: str | None = option(None, "name", "C",
        "with --positions: the column that names the agents (default: detect)")
    coordinates: str | None = option(None, "choice", "degrees|plane",
        "with --positions: what they are (default: as the header says, else plane)",
        choices=("degrees", "plane"))
    neighbors: int | None = option(None, "int", "K",
        "link each agent to its K nearest, or without --positions to those that read most like it",
        least=1, replaces=("radius",))
    radius: float | None = option(None, "float", "R",
        "with --positions: link agents at most R apart (km for latitude and longitude)", above=0,
        replaces=("neighbors",))
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.topology is not None and s.positions is not None:
            yield "--topology and --positions both give the graph. Give one of them."
        if s.positions is not None and (s.neighbors is None) == (s.radius is None):
            yield "--positions needs either --neighbors K or --radius R, to say who is linked."
        by_likeness = s.data is not None and s.topology is None
        by_place = ("radius",) if by_likeness else ("neighbors", "radius")
        for name in given(s, *by_place) if s.positions is None else ():
            yield f"{name} links agents by their coordinates. Add --positions FILE."
        for name in given(s, "id_column", "coordinates") if s.positions is None else ():
            yield f"{name} says how to read the positions. Add --positions FILE."
        if s.ends and not isinstance(s.topology, str):
            yield "--ends names two columns of a file of edges. Add --topology FILE."
