import itertools
import math

import numpy as np
import pytest
from formats.graphs.helper import saved
from hypothesis import given, settings
from hypothesis import strategies as st
from support import real_file

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.positions import read_positions
from dm_mpi.formats.text import Dialect
from dm_mpi.world.graph import Graph, Numbered, simple_edges
from dm_mpi.world.proximity import link_nearest, link_within


def read(folder, content, **dialect):
    return read_positions(saved(folder, "places.csv", content), Dialect(**dialect))[0]


def at(points, geographic=False):
    return Graph(Numbered(len(points)), simple_edges([]), np.array(points, float), geographic)


@pytest.mark.parametrize(
    ("content", "geographic"),
    [
        ("007 -3.5 48\nb 2 40.25\n", False),
        ("007 -3,5 48\r\nb 2 40,25", False),
        ("# the x and y of each mote\n007 -3.5 48\nb 2 40.25\n", False),
        ("Y (m)\tX (m)\tz\tNode\n48\t-3.5\t1\t007\n40.25\t2\t1\tb\n", False),
        ("station,name,latitude,longitude\n007,A,48,-3.5\nb,A,40.25,2\n", True),
        ("Our stations\n\n LNG ;Lat;ID\n-3,5;48;007\n;;\n2;40,25;b\n".encode("utf-16"), True),
        ("stop_name,stop_id,stop_lat,stop_lon\nA,007,48,-3.5\nB,b,40.25,2\n", True),
        (",ville,x,y,decimalLatitude,decimalLongitude\n0,007,1,1,48,-3.5\n1,b,2,2,40.25,2\n", True),
        ("# made by hand\n# id lat lon\n007 48 -3.5\nb 40.25 2\n", True),
    ],
)
def test_as_people_save_them(tmp_path, content, geographic):
    graph = read(tmp_path, content)
    assert list(graph.names) == ["007", "b"]
    assert graph.positions.tolist() == [[-3.5, 48], [2, 40.25]]
    assert (graph.geographic, len(graph.edges)) == (geographic, 0)


def test_coordinates_alone_number_the_agents(tmp_path):
    assert list(read(tmp_path, "lat,lon\n1,2\n3,4\n").names) == ["0", "1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3 4\n", "line 1: without a header a row is id x y"),
        ("0.5 2 1\n3.5 4 1\n", "more like x than an id"),
        ("id,a,b\n1,2,3\n", "names no pair of coordinates"),
        ("id,x,y\n", "no agents"),
        ("id,x,y\na,1,2\na,3,4\n", "line 3: agent 'a' is on line 2 too"),
        ("id,x,y\na,1,2\n,3,4\n", "line 3: the agent has no name"),
        ("id,x,y\na,1,2\nb,NA,4\n", "line 3: agent 'b' lacks"),
        ("id,x,y\na,inf,2\n", "line 2: agent 'a' lacks"),
        ("id,x,y\na,1,2\nb,east,4\n", "line 3: 'east'"),
        ("id,lat,lon\na,139.7,35.7\n", "line 2: .* swapped"),
        ("id,lat,lon (W)\na,1,2\n", "not in degrees north or east"),
        ("id,lat_a,lat_b,lon\na,1,2,3\n", "any of 'lat_a', 'lat_b'"),
        ("id;x;y\na;1,234;2\n", "--decimal"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_the_decimal_flag_settles_a_doubt(tmp_path):
    assert read(tmp_path, "id;x;y\na;1,234;2\n", decimal="comma").positions[0, 0] == 1.234


def test_published_files():
    motes, _ = read_positions(real_file("graphs/mote_locs.txt"), Dialect())
    assert (motes.size, motes.geographic, motes.positions[0].tolist()) == (54, False, [21.5, 23])
    stations, _ = read_positions(real_file("molene/stations.csv"), Dialect())
    assert (stations.size, stations.geographic, stations.names[0]) == (40, True, "22016001")


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=25),
    st.integers(1, 6),
    st.sampled_from([1, 0.1, 1e200]),
)
def test_links_match_exact_arithmetic_on_a_crowded_lattice(cells, k, unit):
    def square(a, b):
        return (cells[a][0] - cells[b][0]) ** 2 + (cells[a][1] - cells[b][1]) ** 2

    graph, agents = at(np.array(cells) * unit), range(len(cells))
    ranked = [sorted((square(a, b), b) for b in agents if b != a) for a in agents]
    nearest = [(a, b) for a in agents for _, b in ranked[a][:k]]
    assert link_nearest(graph, k).edges.tolist() == simple_edges(nearest).tolist()
    within = [[a, b] for a, b in itertools.combinations(agents, 2) if square(a, b) <= k * k]
    assert link_within(graph, k * unit).edges.tolist() == within


def test_great_circles_match_the_haversine_formula():
    degrees = np.random.default_rng(2).uniform([-180, -90], [180, 90], (60, 2))
    lon, lat = np.radians(degrees).T
    haversine = np.sin((lat[:, None] - lat) / 2) ** 2
    haversine += np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    km = 2 * 6371.0088 * np.arcsin(np.sqrt(haversine))
    graph = at(degrees, geographic=True)
    for radius in 3000, 15_000, 50_000:
        expected = np.argwhere(np.triu(km <= radius, 1))
        assert link_within(graph, radius).edges.tolist() == expected.tolist()
    nearest = [(a, b) for a in range(60) for b in km[a].argsort()[1:4]]
    assert link_nearest(graph, 3).edges.tolist() == simple_edges(nearest).tolist()


def test_many_coincident_agents_link_to_the_first():
    assert link_nearest(at(np.zeros((50_000, 2))), 2).degrees()[:3].tolist() == [49_999, 49_999, 2]


def test_bad_settings(monkeypatch):
    graph = at([[0, 0], [1, 0], [2, 0]])
    with pytest.raises(InputError, match="--neighbors must be at least 1"):
        link_nearest(graph, 0)
    for radius in 0, math.nan, math.inf:
        with pytest.raises(InputError, match="--radius must be a positive"):
            link_within(graph, radius)
    with pytest.raises(InputError, match="Agent '1' has no position"):
        link_nearest(at([[0, 0], [math.nan, 0]]), 1)
    monkeypatch.setattr(limits, "MAX_EDGES", 2)
    with pytest.raises(InputError, match="--radius 5 makes up to 3 edges"):
        link_within(graph, 5)
