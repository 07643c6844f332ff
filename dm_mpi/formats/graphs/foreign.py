"""Formats of graphs and maps that are not read: how to know each, and the way out.

Many would otherwise pass for an edge list, and give the wrong graph.
"""

import re
from pathlib import Path

from dm_mpi.errors import InputError

_HEAD_BYTES = 2**16
_XML = rb"(?s)(?>\s*+(?:<!--.*?-->|<[?!][^>]*+>))*+\s*+<(?:\w++:)?"
_ZIP = rb"(?s)PK\x03\x04"

_AS_POINTS = (
    "Save its points as GeoJSON, in QGIS or with ogr2ogr -t_srs EPSG:4326 points.geojson FILE, "
    "and give that as --positions"
)
_AS_GRAPH = "Save the graph as GraphML or as an edge list"
_AS_BRANCHES = "List its lines in a CSV file, with the header source,target"

_MAPS = {
    rb"\0\0\x27\x0a\0{4}": "a shapefile",
    rb"(?s)SQLite format 3\0.{52}GP": "a GeoPackage",
    rb"fgb\x03fgb": "a FlatGeobuf file",
    _XML + rb"kml\b": "a KML file",
    _XML + rb"gpx\b": "a GPX file",
    _XML + rb"FeatureCollection\b": "in Geography Markup Language",
    _XML + rb"osm\b|.{6}OSMHeader": "an OpenStreetMap file",
    rb'\s*+\{\s*+"type"\s*+:\s*+"Topology"\s*+,\s*+"(?:objects|arcs|bbox|transform)"': "TopoJSON",
}
_ZIPPED_MAPS = {b".shp": "a zipped shapefile", b".kml": "a KMZ file", b".gdbtable": "a geodatabase"}
_MAP_SUFFIXES = {".dbf": "a shapefile's table of attributes", ".prj": "a shapefile's projection"}
_GRAPHS = {
    rb"(?i)(?>\s*+(?:(?://|#).*+|/\*(?s:.*?)\*/))*+\s*+(?:strict )?(?:di)?graph\b[^\n{]*+\s*+\{": (
        "in Graphviz's DOT language",
        "Convert it with Graphviz: gv2gml FILE > graph.gml",
    ),
    rb"(?>c\b.*+\s++)*+p +[a-z]+ +\d+ +\d": ("a DIMACS file", _AS_GRAPH),
    rb"(?i)\s*+dl[\s,]++n\w?\s*+=": ("a UCINET file", _AS_GRAPH),
    rb"(?i)\s*+nodedef>": ("a GDF file", _AS_GRAPH),
    rb"(?>\s*+#.*+)*+\s*+LEDA\.GRAPH": ("a LEDA file", _AS_GRAPH),
    rb'\s*+\(tlp "': ("a Tulip file", _AS_GRAPH),
    rb"\xe2\x9b\xbe gt": ("a graph-tool file", _AS_GRAPH),
    rb"% *bip\b": ("a two-mode KONECT list, whose two columns number different agents", _AS_GRAPH),
    rb"(?>.*+\n){0,9}?DIMENSION *+: *+\d": (
        "a TSPLIB file",
        "Keep only the rows of NODE_COORD_SECTION, and give them as --positions",
    ),
    rb"\s*+<NUMBER OF (?:ZONES|NODES)>": ("a TNTP road network", _AS_BRANCHES),
    rb"(?is).*?(?:\n *+0 *+/ *+end of bus data)": (
        "a PSS/E case",
        "Convert it with MATPOWER's psse2mpc, and give the case that it saves",
    ),
    rb"(?is)(?:.*?\n)?new +(?:object=)?(?:circuit|line)\.\S+\s+\w+=": (
        "an OpenDSS script",
        _AS_BRANCHES,
    ),
    rb"(?s).*?\bppc\[.(?:bus|version).\] *+=": ("a PYPOWER case, which is not run", _AS_BRANCHES),
    rb"# Created by Octave": ("in Octave's text format", "Save it again with save -v7"),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the file itself with git lfs pull"),
    rb"\x80[\x02-\x05]": ("a Python pickle, which can run code and is never opened", _AS_GRAPH),
    rb"\x93NUMPY": ("a NumPy array", "Save the matrix with numpy.savetxt"),
}
_GRAPH_SUFFIXES = {
    ".adjlist": "an adjacency list",
    ".sif": "a Cytoscape interaction file",
    ".cys": "a Cytoscape session",
    ".gephi": "a Gephi project",
    ".tgf": "in Trivial Graph Format",
    ".metis": "a METIS file",
    ".g6": "in graph6 format",
}


def refuse_foreign(data: bytes, path: Path) -> None:
    """Raise if the content shows a format that is not read."""
    head = data[:_HEAD_BYTES].removeprefix(b"\xef\xbb\xbf")
    found = [(what, _AS_POINTS) for mark, what in _MAPS.items() if re.match(mark, head)]
    if re.match(_ZIP, head):  # a zip archive lists its members at its end
        members = data[-_HEAD_BYTES:].partition(b"PK\x01\x02")[2].lower()
        found += [(what, _AS_POINTS) for ending, what in _ZIPPED_MAPS.items() if ending in members]
    if what := _MAP_SUFFIXES.get(path.suffix.lower()):
        found.append((what, _AS_POINTS))
    found += [answer for mark, answer in _GRAPHS.items() if re.match(mark, head)]
    if found:
        raise InputError("{} is {}. {}.".format(path, *found[0]))


def refuse_foreign_suffix(suffix: str, path: Path) -> None:
    """Raise for a graph format that only its usual ending tells from an edge list."""
    if suffix in _GRAPH_SUFFIXES:
        raise InputError(f"{path} is {_GRAPH_SUFFIXES[suffix]}. {_AS_GRAPH}.")
