"""Which columns of a table are the ends of its edges."""

import pandas as pd
import pyarrow as pa
import pytest
from formats.graphs.helper import outline, saved
from pyarrow import parquet

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs import read_graph
from dm_mpi.formats.text import Dialect

PATH = "7 8 9: 7-8 8-9"


def read(folder, content, ends=None):
    ends = ends.split(",") if ends else ()
    graph, notes = read_graph(saved(folder, "links.csv", content), Dialect(), ends=ends)
    return outline(graph), " ".join(notes)


@pytest.mark.parametrize(
    "pair",
    [
        "From Station,To Station",
        "fbus,tbus",
        "bus0,bus1",
        "start_stop_id,end_stop_id",
        "SiteA,SiteB",
        "init_node,term_node",
        "upstream,downstream",
        "u,v",
    ],
)
@pytest.mark.parametrize("first", ["Cable", ""])
def test_paired_headings_are_the_ends_wherever_they_stand(tmp_path, first, pair):
    graph, notes = read(tmp_path, f"{first},{pair},kV\n1,7,8,20\n2,8,9,20\n")
    assert graph == PATH
    assert repr(pair.split(",")[0]) in notes


@pytest.mark.parametrize(
    "content",
    [
        "Pipe ID,Here,There\nP1,7,8\nP2,8,9\n",
        "Cable,Bus A,Bus B\nc,7,8\nd,8,9\nTotal,15,17\n",
        "id,here,there,km\n1,7,8,2.5\n2,8,9,1\n",
        ",here,there,km\n0,7,8,2.5\n5,8,9,1\n",
        '"","here","there"\n"1",7,8\n"2",8,9\n"3",9,8\n',
        ",0,1\n0,7,8\n1,8,9\n2,9,8\n",
        ",,kind,km,cost\n7,8,wire,2,\n8,9,wire,3,\n",
        "link,from bus,to bus,r,x\n" + "".join(f"{k},7,8,1,2\n" for k in range(4)) + "4,8,9,1,2\n",
    ],
)
def test_a_links_own_name_or_number_is_no_end(tmp_path, content):
    graph, notes = read(tmp_path, content)
    assert graph == PATH
    assert "is read as a header, with the ends" in notes


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b,start_time,end_time\n7,8,1,2\n8,9,2,3\n", PATH),
        ("a,b,lat1,lat2\n7,8,1,2\n8,9,2,3\n", PATH),
        ("a,b,u,v\n7,8,0.1,0.2\n8,9,0.3,0.4\n", PATH),
        ("caller,callee,from_site,to_site\n7,8,1,2\n8,9,2,3\n8,7,2,1\n", PATH),
        ("mote,gateway,weight\np,1,1\nq,1,2\nr,2,1\n", "p 1 q r 2: p-1 1-q r-2"),
        ("node0,node1\nnode2,node3\n", "node0 node1 node2 node3: node0-node1 node2-node3"),
        (",bus1,bus2\nbus1,0,1\nbus2,1,0\n", "bus1 bus2: bus1-bus2"),
        ("hub,bus1,bus2\n0,1,1\n1,0,0\n1,0,0\n", "hub bus1 bus2: hub-bus1 hub-bus2"),
        (",0,1\n0,0,1\n1,1,0\n", "0 1: 0-1"),
    ],
)
def test_other_pairs_of_headings_do_not_mislead(tmp_path, content, expected):
    assert read(tmp_path, content)[0] == expected


@pytest.mark.parametrize("header", ["", "Kabel,Hier,Dort\n"])
def test_a_first_column_that_may_name_the_links_gets_a_note(tmp_path, header):
    content = header + "K1,7,8\nK2,8,9\nK3,9,7\nK4,9,8\nK5,7,9\n"
    assert "give --ends 2,3" in read(tmp_path, content)[1]
    assert read(tmp_path, content, "2,3")[0] == "7 8 9: 7-8 7-9 8-9"


@pytest.mark.parametrize(
    ("content", "ends"),
    [
        ("source,target,Old end,new_end\np,q,7,8\nq,r,8,9\n", "old_end, NEW END"),
        ("Our links\n\nk;here;there\nx;7;8\ny;8;9\n", "here,there"),
        ("# k here there\nx 7 8\ny 8 9\n", "here,there"),
        ("0 0 0 7 8\n0 0 0 8 9\n", "4,5"),
        ("k,from,to\nx,7,8\ny,8,9\n", "3,2"),
        ("k,,\nx,7,8\ny,8,9\n", "2,3"),
    ],
)
def test_the_ends_flag(tmp_path, content, ends):
    assert read(tmp_path, content, ends) == (PATH, "")


def test_the_ends_flag_with_names_that_are_all_words(tmp_path):
    content = "kind,who,whom\nwire,p,q\nwire,q,r\n"
    assert read(tmp_path, content, "who,whom") == ("p q r: p-q q-r", "")
    assert "If it is a header" in read(tmp_path, content, "2,3")[1]


@pytest.mark.parametrize(
    ("content", "ends", "message"),
    [
        ("a,b\n1,2\n", "a,c", "column 'c', and there are 'a', 'b'"),
        ("a,b\n1,2\n", "0,1", "a number from 1 to 2"),
        ("a,b\n1,2\n", "a,1", "column 1 twice"),
        ("a,b\n1,2\n", "a", "two columns, as in"),
        ("graph [ node [ id 1 ] ]", "a,b", "not a table"),
        ("kind,who,whom\nwire,p,q\n", None, "--ends A,B"),
    ],
)
def test_faults_of_the_ends(tmp_path, content, ends, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, ends)


@pytest.mark.parametrize("odd", ["Old\xa0Town", "Old\u202fTown", "Old Town\u200b"])
def test_names_that_differ_invisibly_are_one_agent(tmp_path, odd):
    graph, _ = read(tmp_path, f"from,to\n{odd},Quay\nFort,Old Town\n")
    assert graph == "Old Town Quay Fort: Old Town-Quay Old Town-Fort"


def test_parquet_columns_of_one_name_stay_apart(tmp_path):
    parquet.write_table(pa.table([[7, 8], [8, 9]], ["bus", "bus"]), path := tmp_path / "l.parquet")
    assert outline(read_graph(path, Dialect(), ends=("1", "2"))[0]) == PATH


@pytest.mark.parametrize("writer", ["to_parquet", "to_excel"])
def test_edges_and_matrices_in_parquet_and_excel(tmp_path, writer):
    path = tmp_path / ("links.xlsx" if writer == "to_excel" else "links.parquet")
    edges = pd.DataFrame({"line": ["k", "l"], "from": [7, 8], "to": [8, 9], "km": [0.5, 2]})
    matrix = pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]], columns=list("789"))
    for frame, ends in (edges, ()), (edges, ("2", "3")), (matrix, ()):
        getattr(frame, writer)(path, index=False)
        assert outline(read_graph(path, Dialect(), ends=ends)[0]) == PATH
