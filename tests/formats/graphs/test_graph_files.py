import gzip
import io

import networkx as nx
import numpy as np
import pytest
from formats.graphs.helper import links, outline, read
from formats.graphs.samples import FAULTS, GEXF, IGRAPH_GML, SAMPLES, YED
from scipy.io import mmwrite, savemat
from scipy.sparse import csc_array
from support import real_file

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs import from_networkx, read_graph
from dm_mpi.formats.tables import delimited
from dm_mpi.formats.text import Dialect

PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], float)


@pytest.mark.parametrize("name", SAMPLES)
def test_files_of_other_programs(tmp_path, name):
    content, expected, phrases = SAMPLES[name]
    graph, notes = read(tmp_path, name, content)
    assert outline(graph) == expected
    assert len(notes) == len(phrases)
    for phrase, note in zip(phrases, notes, strict=True):
        assert phrase in note


@pytest.mark.parametrize("name", SAMPLES)
def test_content_tells_the_format_through_gzip_and_utf16(tmp_path, name):
    content, expected, _ = SAMPLES[name]
    packed = gzip.compress(content.removeprefix("\ufeff").encode("utf-16"))
    assert outline(read(tmp_path, "download", packed)[0]) == expected


@pytest.mark.parametrize("name", FAULTS)
def test_faults_are_named(tmp_path, name):
    content, message = FAULTS[name]
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path, name, content)
    assert name in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "agents", "edges", "parts", "placed"),
    [
        ("Geant2012.graphml", 40, 61, 1, 37),
        ("Interoute.graphml", 110, 146, 1, 96),
        ("DeutscheTelekom.graphml", 39, 62, 4, 39),
        ("Surfnet.gml", 50, 68, 1, 50),
        ("as20graph.txt", 6474, 12572, 1, 0),
        ("karate.mtx", 34, 78, 1, 0),
        ("germany50.json", 50, 88, 1, 50),
        ("minnesota.mat", 2642, 3303, 2, 2642),
    ],
)
def test_published_files(name, agents, edges, parts, placed):
    graph, _ = read_graph(real_file(f"graphs/{name}"), Dialect())
    assert (graph.size, len(graph.edges), len(set(graph.parts()))) == (agents, edges, parts)
    assert (0 if graph.positions is None else np.isfinite(graph.positions[:, 0]).sum()) == placed


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", ["graphml", "gexf", "gml", "pajek", "edgelist"])
def test_what_networkx_writes(tmp_path, writer, kind):
    network = kind()
    for a, b in np.random.default_rng(1).integers(12, size=(50, 2)):
        network.add_edge(f"é{a}", f"é{b}", weight=float(a))
    getattr(nx, f"write_{writer}")(network, tmp_path / "graph")
    graph, notes = read_graph(tmp_path / "graph", Dialect())
    assert links(graph) == {frozenset(edge) for edge in network.edges() if edge[0] != edge[1]}
    assert "weights" in notes[0]
    if writer != "edgelist":
        assert list(graph.names) == list(network)
        assert notes[0].split(": ")[1] == from_networkx(network)[1][0].split(": ")[1]


@pytest.mark.parametrize("size", [2, 3, 4, 5, 12])
@pytest.mark.parametrize(("header", "index"), [(True, True), (True, False), (False, False)])
@pytest.mark.parametrize("diagonal", [0, 1])
def test_matrices_that_pandas_writes(tmp_path, size, header, index, diagonal):
    frame = nx.to_pandas_adjacency(nx.path_graph(size)) + diagonal * np.eye(size)
    if size == 2:  # as bare numbers, that few could as well be edges
        frame = frame.rename(index="ab".__getitem__, columns="ab".__getitem__)
    graph, _ = read(tmp_path, "m.csv", frame.to_csv(header=header, index=index))
    assert graph.edges.tolist() == [[k, k + 1] for k in range(size - 1)]
    assert graph.size == size


@pytest.mark.parametrize("matrix", [PATH, csc_array(PATH), csc_array(PATH * 1j), np.triu(PATH)])
def test_what_scipy_writes(tmp_path, matrix):
    mmwrite(tmp_path / "m.mtx", matrix)
    assert outline(read_graph(tmp_path / "m.mtx", Dialect())[0]) == "1 2 3: 1-2 2-3"


@pytest.mark.parametrize(
    ("content", "expected", "geographic"),
    [
        (YED, [[15, -25], [115, -65]], False),
        (GEXF, [[-3, 48.5], [np.nan, np.nan]], True),
        (IGRAPH_GML, [[1e-7, 2], [np.nan, np.nan]], False),
        (
            "graph [ node [ id 1 graphics [ x 1 y 2 ] ] node [ id 2 pos 3 pos 4 ] ]",
            [[1, 2], [3, 4]],
            False,
        ),
        ('{"nodes":[{"id":1,"lat":500,"lon":7}],"links":[]}', [[7, 500]], False),
        ('*Vertices 2\n1 "a b" 0.1 0.2 0.5\n2 c box\n', [[0.1, 0.2], [np.nan, np.nan]], False),
    ],
)
def test_coordinates(tmp_path, content, expected, geographic):
    graph, _ = read(tmp_path, "graph", content)
    np.testing.assert_array_equal(graph.positions, expected)
    assert graph.geographic == geographic


@pytest.mark.parametrize(
    ("top", "line"),
    [
        ("# a list\n\n", "{}\t0{}"),
        ("% sym\n", "{} {} 1.0"),
        ("Source,Target,Weight\n", "{},{},10"),
    ],
)
def test_long_numbered_lists_read_as_any_table_does(tmp_path, monkeypatch, top, line):
    pairs = np.random.default_rng(0).integers(900, size=(10_000, 2))
    text = top + "\n".join(line.format(*pair) for pair in pairs)
    monkeypatch.setattr(delimited, "ARROW_BYTES", 2**60)
    expected, expected_notes = read(tmp_path, "g", text)
    monkeypatch.setattr(delimited, "ARROW_BYTES", 0)
    graph, notes = read(tmp_path, "g", text)
    assert (outline(graph), notes) == (outline(expected), expected_notes)


def test_placeholder_coordinates_are_no_positions(tmp_path):
    assert read(tmp_path, "g.net", "*Vertices 2\n1 a 0.0 0.0\n2 b 0.0 0.0\n")[0].positions is None


def test_encodings(tmp_path):
    xml = '<?xml version="1.0" encoding="cp1251"?><graphml><node id="Омск"/></graphml>'
    assert read(tmp_path, "g.graphml", xml.encode("cp1251"))[0].names == ["Омск"]
    edges = "Омск,Уфа\n".encode("cp1251")
    with pytest.raises(InputError, match="--encoding"):
        read(tmp_path, "g.csv", edges)
    assert read(tmp_path, "g.csv", edges, encoding="cp1251")[0].names == ["Омск", "Уфа"]


@pytest.mark.parametrize("name", ["late.graphml", "lists.net", "snap.txt", "bare.csv", "ids.json"])
def test_the_limit_on_agents(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_AGENTS", 2)
    with pytest.raises(InputError, match="agents, and the limit is 2"):
        read(tmp_path, name, SAMPLES[name][0])


def matlab(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


def test_matlab_struct_with_names_and_coordinates(tmp_path):
    extra = {"coord": np.arange(9.0).reshape(3, 3), "nodename": np.array(["a ", "bb", "c "])}
    content = matlab({"Problem": {"A": csc_array(PATH), "cost": np.ones((3, 3)), "aux": extra}})
    graph, notes = read(tmp_path, "download", gzip.compress(content))
    assert outline(graph) == "a bb c: a-bb bb-c"
    assert graph.positions.tolist() == [[0, 1], [3, 4], [6, 7]]
    assert "the graph is 'Problem.A'" in notes[0]


def test_matlab_version_4(tmp_path):
    graph, _ = read(tmp_path, "old.mat", matlab({"links": PATH}, format="4"))
    assert outline(graph) == "1 2 3: 1-2 2-3"


def with_unknown_type(content):
    """The tag of the matrix's values comes just before them. SciPy 1.17 crashes on this one."""
    at = len(content) - PATH.nbytes - 8
    return content[:at] + b"\x08" + content[at + 1 :]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matlab({"p": PATH, "q": PATH}), "any of 'p', 'q'"),
        (matlab({"p": PATH[:2]}), "no square matrix"),
        (matlab({"A": PATH})[:-20], "damaged"),
        (with_unknown_type(matlab({"A": PATH})), "damaged"),
    ],
    ids=["two", "oblong", "cut", "corrupt"],
)
def test_matlab_faults(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "g.mat", content)


def test_from_networkx():
    network = nx.DiGraph([((0, 1), "b"), ("b", "b")])
    network.add_node(7, pos=np.array([1.0, 2.0]))
    graph, notes = from_networkx(network)
    assert outline(graph) == "(0, 1) b 7: (0, 1)-b"
    assert graph.positions[2].tolist() == [1, 2]
    assert notes == ["The networkx graph: dropped direction and 1 loop to make a simple graph."]
    with pytest.raises(InputError, match="a second node is called '1'"):
        from_networkx(nx.Graph([(1, "1")]))
    with pytest.raises(InputError, match="no agents"):
        from_networkx(nx.Graph())
