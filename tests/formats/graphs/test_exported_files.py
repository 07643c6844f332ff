"""What Gephi, Pajek, SciPy, EPANET and MATPOWER write, and the formats that are only named."""

import io
import sqlite3
import zipfile

import numpy as np
import pytest
from formats.graphs.helper import outline, read, saved
from formats.graphs.samples import GRID, SEWER, WATER
from scipy.io import mmwrite, savemat
from scipy.sparse import coo_array

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.positions import read_positions
from dm_mpi.formats.text import Dialect


def gephi(ids, creator='Creator "Gephi"', extra=""):
    nodes = "".join(f"node\n[\n  id {name}\n  {extra}\n]\n" for name in ids)
    return f"graph\n[\n{creator}\n{nodes}edge\n[\n  source {ids[0]}\n  target {ids[1]}\n]\n]\n"


@pytest.mark.parametrize(
    "ids", [("Le Havre", "Brest"), ("Rio de Janeiro", "Rio de Mouro"), ("Gate no 5", "Room #2")]
)
def test_gephi_leaves_ids_unquoted(tmp_path, ids):
    graph, notes = read(tmp_path, "g.gml", gephi(ids))
    assert (tuple(graph.names), graph.edges.tolist(), notes) == (ids, [[0, 1]], [])


def test_unquoted_ids_from_another_program(tmp_path):
    content = gephi(("Le Havre", "Brest"), creator="")
    assert outline(read(tmp_path, "g.gml", content)[0]) == "Le Havre Brest: Le Havre-Brest"


@pytest.mark.parametrize("creator", ["", 'Creator "Gephi"'])
def test_several_keys_on_a_line_stay_keys(tmp_path, creator):
    content = f"graph [ {creator} node [\nid 1 size 3\n] node [\nid 2 # last\n] edge [\n"
    assert outline(read(tmp_path, "g.gml", content + "source 1 target 2\n] ]")[0]) == "1 2: 1-2"


@pytest.mark.parametrize("key", ["Depth(ft)", "m/s", "%wet", "a:b", "cost,€"])
def test_gml_keys_with_signs(tmp_path, key):
    assert outline(read(tmp_path, "g.gml", gephi("pq", extra=f'{key} "1"'))[0]) == "p q: p-q"


@pytest.mark.parametrize("name", ["g.net", "download"])
@pytest.mark.parametrize("title", ["Trade", "Trade in 1994\n/* 2 lands */", "*Network n\nby hand"])
def test_a_title_above_a_pajek_network(tmp_path, name, title):
    graph, notes = read(tmp_path, name, f'{title}\n*Vertices 2\n1 "p"\n2 "q"\n*Edges\n2 1\n')
    assert outline(graph) == "p q: p-q"
    assert "read as a title" in notes[0]


def test_pajek_links_without_vertices(tmp_path):
    with pytest.raises(InputError, match=r"\*Vertices and their number must come first"):
        read(tmp_path, "g.net", "*Edges\n1 2\n2 3\n")


@pytest.mark.parametrize("kind", [np.uint8, np.uint32, np.uint64, np.int8, np.float32])
@pytest.mark.parametrize("layout", [np.asarray, coo_array])
def test_matrix_market_of_any_number_type(tmp_path, kind, layout):
    stream = io.BytesIO()
    mmwrite(stream, layout(np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]], kind)))
    assert outline(read(tmp_path, "m.mtx", stream.getvalue())[0]) == "1 2 3: 1-3"


def test_graphml_defaults(tmp_path):
    graph, notes = read(
        tmp_path,
        "g.graphml",
        '<graphml><key id="0" attr.name="x"><default> 7 </default></key>'
        '<key id="1" for="node" attr.name="y"><default>8</default></key>'
        '<key id="2" for="edge" attr.name="y"><default>9</default></key>'
        '<key id="3" for="node" attr.name="name"><default>none</default></key>'
        '<key id="4" for="edge" attr.name="weight"><default>2</default></key><graph>'
        '<node id="n0"><data key="0">1</data><data key="3">p</data></node><node id="n1"/>'
        '<edge source="n0" target="n1"/></graph></graphml>',
    )
    assert (graph.names, graph.positions.tolist()) == (["n0", "n1"], [[1, 8], [7, 8]])
    assert "weights" in notes[0]


def test_gexf_defaults_yield_to_a_drawn_position(tmp_path):
    graph, _ = read(
        tmp_path,
        "g.gexf",
        '<gexf><graph><attributes class="node"><attribute id="0" title="x"><default>7</default>'
        '</attribute><attribute id="1" title="y"><default>8</default></attribute></attributes>'
        '<nodes><node id="p"/><node id="q"><position x="1" y="2"/></node></nodes></graph></gexf>',
    )
    assert graph.positions.tolist() == [[7, 8], [1, 2]]


def test_labels_that_do_not_name_the_agents_are_kept(tmp_path):
    nodes = '<node id="4" label="Oslo"/><node id="5" label="5"/><node id="6"/>'
    graph, _ = read(tmp_path, "g.gexf", f"<gexf><graph>{nodes}</graph></gexf>")
    assert [graph.title(agent) for agent in range(3)] == ["Oslo (4)", "5", "6"]
    assert read(tmp_path, "g.gml", 'graph [ node [ id 4 label "Oslo" ] ]')[0].labels is None


@pytest.mark.parametrize("name", ["town.inp", "download"])
def test_epanet_and_swmm(tmp_path, name):
    graph, notes = read(tmp_path, name, WATER)
    assert (outline(graph), notes) == ("A B 2 Lake T: A-B 2 A-Lake B 2-T", [])
    assert graph.positions[0].tolist() == [1.5, 2]
    assert outline(read(tmp_path, name, SEWER)[0]) == "j k o: j-k k-o"


@pytest.mark.parametrize("name", ["town.m", "download"])
def test_matpower(tmp_path, name):
    graph, notes = read(tmp_path, name, GRID)
    assert outline(graph) == "7 9 12 30: 7-9 9-12 12-30"
    assert graph.labels == ["Mill HV", "King's", "", "5% tap"]
    assert [note.split(": ")[1] for note in notes] == ["left out 1 line out of service."]
    assert "was not run" in read(tmp_path, name, GRID + "mpc.branch(2, 11) = 0;")[1][0]


def test_a_matpower_case_saved_from_matlab(tmp_path):
    branch = np.ones((13, 13))  # square, and yet no adjacency matrix
    branch[:, 1], branch[-1, 10] = range(2, 15), 0
    stream = io.BytesIO()
    savemat(stream, {"mpc": {"bus": np.arange(1.0, 15)[:, None], "branch": branch}})
    graph, _ = read(tmp_path, "grid.mat", stream.getvalue())
    assert graph.degrees().tolist() == [12, *[1] * 12, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WATER.replace('V  "B 2"', "V  C"), "line 17: an edge ends at 'C'"),
        (SEWER + "lone k\n", "line 11: this edge lacks"),
        (GRID.replace("9 12 0", "9 n+1 0"), r"line 14: 'n\+1' is not a whole number.*loadcase"),
        (GRID + "mpc.branch = [mpc.branch; 7 30];", "line 21: branch is not one table"),
        (GRID[: GRID.index("9 12 0")], "line 12: branch is not one table"),
        ("mpc.bus = [1 1];\n", "without a table of branches"),
    ],
)
def test_faults_of_water_and_power_networks(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "network", content)


def zipped(member):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(member, "")
    return stream.getvalue()


def geopackage():
    database = sqlite3.connect(":memory:")
    database.executescript("PRAGMA application_id = 0x47504B47; CREATE TABLE t (a)")
    return database.serialize()


FOREIGN = {
    "shapefile.*ogr2ogr": (9994).to_bytes(4) + bytes(96),
    "zipped shapefile.*ogr2ogr": zipped("sites/SITES.SHP"),
    "KMZ.*ogr2ogr": zipped("doc.kml"),
    "GeoPackage.*ogr2ogr": geopackage(),
    "KML.*ogr2ogr": '\ufeff<?xml version="1.0"?>\n<!-- a > b -->\n<kml xmlns="k"></kml>',
    "GPX.*ogr2ogr": '<gpx version="1.1"></gpx>',
    "OpenStreetMap": '<?xml version="1.0"?><osm></osm>',
    "Geography Markup": "<ogr:FeatureCollection/>",
    "TopoJSON": '{"type":"Topology","objects":{}}',
    "DOT.*gv2gml": "/* made\nby hand */\ndigraph {\na -> b\n}\n",
    "TSPLIB": "NAME : t\nDIMENSION : 1\nNODE_COORD_SECTION\n1 2 3\n",
    "TNTP": "<NUMBER OF ZONES> 2\n",
    "PSS/E.*psse2mpc": "0, 100.0\n\n\n1,'A',138\n0 / END OF BUS DATA\n",
    "OpenDSS": "Clear\nNew Line.a Bus1=p Bus2=q\n",
    "PYPOWER": 'def case():\n    ppc["bus"] = array([])\n',
}


@pytest.mark.parametrize("message", FOREIGN)
def test_formats_that_are_not_read_are_named_with_the_way_out(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "download", FOREIGN[message])
    with pytest.raises(InputError, match=message):
        read_positions(saved(tmp_path, "download", FOREIGN[message]), Dialect())
