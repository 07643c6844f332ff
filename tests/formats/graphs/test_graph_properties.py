"""Any input gives a sound graph or our own error, and what we write reads back."""

import json
from pathlib import Path

import numpy as np
import pytest
from formats.graphs.helper import links, saved
from formats.graphs.samples import FAULTS, GRID, SAMPLES, WATER
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs import read_graph
from dm_mpi.formats.graphs.positions import read_positions
from dm_mpi.formats.graphs.registry import parse_graph
from dm_mpi.formats.graphs.writing import write_graph
from dm_mpi.formats.text import Dialect
from dm_mpi.world.graph import Graph, simple_edges

seeded = settings(
    derandomize=True, deadline=None, max_examples=120, suppress_health_check=list(HealthCheck)
)
PIECES = [*'01 \n\t,;"#%[]{}<>/*-.&\\é²\0', "", "NA", "1e999", "9" * 30, "&#55296;", "\\ud800"]
CELLS = [
    "0",
    "1",
    "2",
    "0.5",
    "1,5",
    "",
    "a",
    "b",
    "NA",
    "x",
    "y",
    "id",
    "lat",
    "lon",
    "from",
    "to",
]
KEYS = ["nodes", "links", "edges", "id", "name", "source", "target", "pos", "x", "y", "data"]

tables = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=5), max_size=6),
    st.sampled_from(",; \t"),
)
values = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 2) | st.floats() | st.sampled_from(["a", "0", ""]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=6,
)


@st.composite
def damaged(draw, originals):
    text = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = (
            text[:start] + draw(st.sampled_from(PIECES)) + text[start + draw(st.integers(0, 9)) :]
        )
    return text


@pytest.fixture(autouse=True)
def few_agents(monkeypatch):
    """A damaged count may be within the real limit and still take a minute to fill."""
    monkeypatch.setattr(limits, "MAX_AGENTS", 5000)


def is_sound_or_refused(read):
    try:
        graph = read()
    except InputError as error:
        return "\n" not in str(error)
    return (
        0 < graph.size == len({name.encode() for name in graph.names if name})
        and np.array_equal(graph.edges, simple_edges(graph.edges))
        and graph.edges.max(initial=0) < graph.size
        and (graph.positions is None or graph.positions.shape == (graph.size, 2))
    )


def parses(content, name):
    data = content.encode() if isinstance(content, str) else content
    return is_sound_or_refused(lambda: parse_graph(data, Path(name), Dialect())[0])


@pytest.mark.parametrize(
    "suffix", [".graphml", ".gexf", ".gml", ".net", ".json", ".mtx", ".txt", ".csv", ".inp", ".m"]
)
@seeded
@given(data=st.data())
def test_damaged_files(suffix, data):
    cases = [*SAMPLES.items(), *FAULTS.items()]
    cases += [(".inp", [WATER]), (".m", [GRID])]
    originals = [case[0][:2000] for name, case in cases if name.endswith(suffix)]
    assert parses(data.draw(damaged(originals)), "g" + suffix)


@seeded
@given(st.binary(max_size=40), st.sampled_from(["g", "g.gml", "g.paj", "g.json", "g.xml", "g.mtx"]))
def test_any_bytes(content, name):
    assert parses(content, name)


@seeded
@given(tables)
def test_any_table(content):
    assert parses(content, "g.csv")


@seeded
@given(st.lists(values, max_size=3), st.lists(values, max_size=3))
def test_any_json(nodes, edges):
    assert parses(json.dumps({"nodes": nodes, "links": edges}), "g.json")


@seeded
@given(content=tables | damaged(["id,lat,lon\na,1.5,2\nb,3,4\n", "# id x y\n1 2 3\n2 4,5 6\n"]))
def test_any_positions(tmp_path, content):
    assert is_sound_or_refused(lambda: read_positions(saved(tmp_path, "p", content), Dialect())[0])


@st.composite
def graphs(draw, names):
    chosen = draw(st.lists(names, min_size=2, max_size=7, unique=True))
    agent = st.integers(0, len(chosen) - 1)
    return Graph(chosen, simple_edges([(0, 1), *draw(st.lists(st.tuples(agent, agent)))]))


@pytest.mark.parametrize("suffix", [".graphml", ".gexf", ".gml", ".net", ".json", ".csv", ".tsv"])
@settings(seeded, max_examples=40)
@given(
    graph=graphs(
        st.text("01ab é\"'\\&#<,;=$%*", min_size=1, max_size=4).map(str.strip).filter(bool)
    )
)
def test_awkward_names_read_back(tmp_path, suffix, graph):
    write_graph(graph, tmp_path / f"g{suffix}")
    assert links(read_graph(tmp_path / f"g{suffix}", Dialect())[0]) == links(graph)


@seeded
@given(graph=graphs(st.integers(0, 7).map(str)), weight=st.sampled_from(["", " 1", " 0.5", " 3"]))
def test_short_edge_lists_are_not_taken_for_matrices(graph, weight):
    text = "".join(f"{graph.names[a]} {graph.names[b]}{weight}\n" for a, b in graph.edges)
    assert links(parse_graph(text.encode(), Path("g.txt"), Dialect())[0]) == links(graph)


@seeded
@given(values, values, values)
def test_any_geojson(tmp_path, point, properties, other):
    feature = {"id": other, "properties": properties, "geometry": {"coordinates": point}}
    content = json.dumps({"type": "FeatureCollection", "crs": other, "features": [feature]})
    assert is_sound_or_refused(lambda: read_positions(saved(tmp_path, "p", content), Dialect())[0])
