"""Positions from any source: which column names the agents, and whether these are degrees."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from formats.graphs.helper import saved

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.positions import id_column_for, read_positions
from dm_mpi.formats.text import Dialect
from dm_mpi.world.proximity import link_nearest, link_within

PLACES = [[10.5, 52.25], [11.0, 53.5]]
MASTS = """station,icao,country_name,site_name,lat,lon
01,EDVE,DE,Heath,52.25,10.5
02,EDOP,DE,,53.5,11
"""


def read(folder, content, **choices):
    graph, notes = read_positions(saved(folder, "places", content), Dialect(), **choices)
    return graph, " ".join(notes)


def test_labels_go_with_the_names(tmp_path):
    graph, notes = read(tmp_path, MASTS.replace("site_name", "name"))
    linked = link_nearest(graph, 1)
    assert ([linked.title(0), linked.title(1)], notes) == (["Heath (01)", "02"], "")
    assert read(tmp_path, MASTS)[0].labels == ["Heath", ""]
    assert read(tmp_path, MASTS.replace("Heath", "\x1b[1mHeath\a"))[0].labels == ["Heath", ""]
    assert read(tmp_path, "name,x,y\np,1,2\n")[0].labels is None


@pytest.mark.parametrize(
    ("content", "agents", "expected"),
    [
        (MASTS, ["time", "EDOP", "EDVE"], "icao"),
        (MASTS.replace("icao", ""), ["EDOP"], "2"),
        ("x,y,kind,tag\n1,2,a,p\n3,4,b,q\n", ["p", "q"], "tag"),
        (MASTS, ["01", "EDVE"], None),
        (MASTS, ["DE"], None),
        (MASTS, ["elsewhere"], None),
        ("p 1 2\n", ["p"], None),
    ],
)
def test_the_column_that_holds_the_readings_agents(tmp_path, content, agents, expected):
    assert id_column_for(saved(tmp_path, "places", content), Dialect(), agents) == expected


@pytest.mark.parametrize("column", ["ICAO", "2"])
def test_the_id_column_flag_overrules(tmp_path, column):
    graph, notes = read(tmp_path, MASTS, id_column=column)
    assert (graph.names, notes) == (["EDVE", "EDOP"], "")


@pytest.mark.parametrize(
    "content",
    [
        "Kennung,Site name,x,y\n4,,1,2\n5,Moor,3,4\n",
        "name,x,y,WMO no\nMoor,1,2,4\nMoor,3,4,5\n",
        "site,sensor,x,y\nMoor,4,1,2\nMoor,5,1,2\n",
    ],
)
def test_a_column_that_names_all_is_taken_over_one_that_does_not(tmp_path, content):
    graph, notes = read(tmp_path, content)
    assert graph.names == ["4", "5"]
    assert "has gaps or repeats" in notes


def test_a_table_of_readings_may_carry_the_positions(tmp_path):
    rows = "1,p,10.5,52.25\n2,p,10.5,52.25\n3,q,11,53.5\n"
    graph, notes = read(tmp_path, "level,sensor,lon,lat\n" + rows)
    assert (graph.names, graph.positions.tolist()) == (["p", "q"], PLACES)
    assert "left out 1 repeated position" in notes


@pytest.mark.parametrize("form", ["%.18e", "%.7e", "%.2f"])
def test_ids_saved_as_floats(tmp_path, form):
    stream = io.BytesIO()
    np.savetxt(stream, [[7, 100, 200], [31000, 300, 400]], form)
    graph, notes = read(tmp_path, stream.getvalue())
    assert graph.names == ["7", "31000"]
    assert "is read as an id, 7," in notes


@pytest.mark.parametrize(
    "content",
    [
        "# sites\nsite_no\tlat_va\tlong_va\n5s\t10n\t10n\n01\t52.25\t10.5\n02\t53.5\t11\n",
        "#ID  LAT  LON\n#-  deg  deg\n01 52.25 10.5\n02 53.5 11\n",
        "id,latitude,longitude\n,degrees_north,degrees_east\n01,52.25,10.5\n02,53.5,11\n",
    ],
)
def test_rows_of_units_and_formats_are_no_agents(tmp_path, content):
    graph, _ = read(tmp_path, content)
    assert (graph.names, graph.positions.tolist()) == (["01", "02"], PLACES)


def test_bare_coordinates_may_be_degrees(tmp_path):
    content = "p 60 10.5\nq 60 11.5\nr 61 10.5\n"  # 56 km to the east, and 111 km to the north
    assert "--coordinates degrees" in read(tmp_path, content)[1]
    assert read(tmp_path, content, coordinates="plane")[1] == ""
    graph, notes = read(tmp_path, content, coordinates="degrees")
    assert link_within(graph, 60).edges.tolist() == [[0, 1]]
    assert "latitude, then longitude" in notes
    assert read(tmp_path, "p 460.5 10.5\n")[1] == read(tmp_path, "id,x,y\np,1.5,2\n")[1] == ""


@pytest.mark.parametrize(
    ("content", "choices", "expected", "geographic"),
    [
        ("p 139.5 35.5\n", {"coordinates": "degrees"}, [139.5, 35.5], True),
        ("35.5 139.5 p\n", {"coordinates": "degrees", "id_column": "3"}, [139.5, 35.5], True),
        ("id,y,x\np,1,2\n", {"coordinates": "degrees"}, [2, 1], True),
        ("id,lat,lon\np,500,600\n", {"coordinates": "plane"}, [600, 500], False),
        ("id,lat,lon,x,y\np,1,2,3,4\n", {"coordinates": "plane"}, [3, 4], False),
    ],
)
def test_the_coordinates_flag(tmp_path, content, choices, expected, geographic):
    graph, _ = read(tmp_path, content, **choices)
    assert (graph.names, graph.positions.tolist()) == (["p"], [expected])
    assert graph.geographic == geographic


def feature(point, kind="Point", **members):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": point}, **members}


def collection(*features, **members):
    return json.dumps({"features": features, "type": "FeatureCollection", **members})


@pytest.mark.parametrize(
    ("first", "second", "names", "labels"),
    [
        ({"id": 4}, {"id": 5.0, "properties": None}, ["4", "5"], None),
        ({}, {}, ["0", "1"], None),
        (
            {"id": 0, "properties": {"name": "Heath", "station": "01", "lat": 0}},
            {"id": 1, "properties": {"station": "02"}},
            ["01", "02"],
            ["Heath", ""],
        ),
    ],
)
def test_geojson_points(tmp_path, first, second, names, labels):
    content = collection(
        feature([*PLACES[0], 80], **first), feature([PLACES[1]], "MultiPoint", **second)
    )
    graph, notes = read(tmp_path, content)
    assert (list(graph.names), graph.labels, graph.positions.tolist()) == (names, labels, PLACES)
    assert (graph.geographic, notes) == (True, "")


@pytest.mark.parametrize(
    ("system", "geographic"),
    [("urn:ogc:def:crs:OGC:1.3:CRS84", True), ("EPSG:4326", True), ("EPSG::25832", False)],
)
def test_geojson_may_name_its_system(tmp_path, system, geographic):
    crs = {"type": "name", "properties": {"name": system}}
    graph, notes = read(tmp_path, collection(feature(PLACES[0]), crs=crs))
    assert (graph.geographic, system in notes) == (geographic, not geographic)


@pytest.mark.parametrize(
    ("content", "choices", "message"),
    [
        (collection(feature([1, 2]), feature([], "Polygon")), {}, "feature 2: a 'Polygon'"),
        (collection({"type": "Feature", "geometry": None}), {}, "feature 1: agent '0' lacks"),
        (collection(feature([5e5, 6e6])), {}, "not on the globe.*--coordinates plane"),
        (collection(), {}, "no features"),
        ('{"nodes": [], "links": []}', {}, "give it as --topology"),
        (MASTS, {"id_column": "code"}, "column 'code', and there are 'station'"),
        (MASTS, {"id_column": "lat"}, "is a coordinate"),
        (MASTS, {"id_column": "site_name"}, "line 3: the agent has no name"),
        ("id,name,x,y\n1,p,1,2\n1,q,3,4\n", {}, "on line 2 too.*--id-column"),
        ("sensor,level,x,y\np,1,1,2\np,2,3,4\n", {}, "on line 2 too"),
        ("p 500 600\n", {"coordinates": "degrees"}, "not on the globe"),
    ],
)
def test_faults_are_named(tmp_path, content, choices, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **choices)


def test_frames_parquet_and_excel(tmp_path):
    frame = pd.DataFrame({"station": ["01", "02"], "lon": [10.5, 11], "lat": [52.25, 53.5]})
    frame["name"] = ["Heath", None]
    frame.to_parquet(tmp_path / "p.parquet")
    frame.to_excel(tmp_path / "p.xlsx")
    indexed = frame.set_index("station")
    sources = frame, frame.to_dict("list"), indexed, indexed.rename_axis(None)
    for source in *sources, tmp_path / "p.parquet", tmp_path / "p.xlsx":
        graph, _ = read_positions(source, Dialect())
        assert (graph.names, graph.labels) == (["01", "02"], ["Heath", ""])
        assert (graph.positions.tolist(), graph.geographic) == (PLACES, True)
    with pytest.raises(InputError, match=r"positions.*names no pair of coordinates"):
        read_positions(frame[["station"]], Dialect())
