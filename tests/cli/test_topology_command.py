import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from formats.graphs.helper import links, outline, saved
from support import ROOT, real_file

from dm_mpi.cli.main import main
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs import from_networkx, read_graph
from dm_mpi.formats.graphs.writing import write_graph
from dm_mpi.formats.text import Dialect
from dm_mpi.report.shape import diameter_bounds
from dm_mpi.world.families import FAMILIES, grid
from dm_mpi.world.graph import Graph, simple_edges

AWKWARD = Graph(
    ["001001", '$\\x$ <b>&"', "alone", "=1+é"],
    simple_edges([(0, 3), (1, 3)]),
    np.array([[0.1, 1 / 3], [-3, 48], [np.nan, np.nan], [2, 1e-9]]),
    geographic=True,
)


@pytest.fixture
def topology(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(["topology", *command.split()]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_the_readme_makes_the_ready_made_graphs(tmp_path, topology):
    folder = ROOT / "topologies"
    readme = (folder / "README.md").read_text()
    (tmp_path / "topologies").mkdir()
    for command, name in re.findall(r"dm-mpi topology (.* topologies/(\S+).*)", readme):
        facts = json.loads(topology(command + " --json"))
        assert (facts["agents"], facts["parts"]) == (80, 1)
        assert f"| `{name}` | {facts['edges']} | {facts['diameter']} |" in readme
        made, kept = (nx.read_graphml(top / "topologies" / name) for top in (tmp_path, ROOT))
        assert list(made.nodes(data=True)) == list(kept.nodes(data=True))
        assert list(made.edges) == list(kept.edges)
    made = {path.name for path in (tmp_path / "topologies").iterdir()}
    assert made == {path.name for path in folder.glob("*.graphml")}
    assert len(made) == 5


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("agents", [6, 7, 13, 101])
def test_families_are_connected_at_any_size(family, agents):
    graph = FAMILIES[family](agents, 3)
    assert graph.size == agents
    assert not graph.parts().any()


@pytest.mark.parametrize("agents", [2, 13, 80])
def test_a_grid_links_the_agents_that_are_side_by_side(agents):
    graph = grid(agents)
    apart = np.abs(graph.positions[:, None] - graph.positions).sum(axis=2)
    assert graph.edges.tolist() == np.argwhere(np.triu(apart == 1)).tolist()


def test_the_diameter_matches_networkx():
    for seed in range(60):
        network = nx.gnm_random_graph(30, seed, seed=seed)
        parts = nx.connected_components(network)
        diameter = max(nx.diameter(network.subgraph(part)) for part in parts)
        assert diameter_bounds(from_networkx(network)[0]) == (diameter, diameter)


def test_a_search_cut_short_gives_bounds():
    low, high = diameter_bounds(FAMILIES["ring"](100, 0), steps=1)
    assert low == 50 < high


def test_a_file_alone_is_described(tmp_path, topology):
    saved(tmp_path, "g.txt", "a b\nb c\nd d\n")
    assert topology("g.txt").splitlines() == [
        "g.txt",
        "  agents     4",
        "  edges      2",
        "  degrees    0 to 2 (agent 'b'), median 1, mean 1.00",
        "  parts      2, which decide separately; the largest has 3 agents; 1 isolated",
        "  diameter   2 hops within a part",
        "  positions  none",
        "Note: g.txt: dropped 1 loop to make a simple graph.",
    ]


def test_a_published_graph_with_a_hub(topology):
    facts = json.loads(topology(f"{real_file('graphs/as20graph.txt')} --json"))
    assert (facts["diameter"], facts["degree"]["max"]) == (9, 1458)


def test_positions_become_a_graph(tmp_path, topology):
    saved(tmp_path, "p.csv", "id;x;y\nŁódź;0;0\nb;1,001;0\nc;3;0\n".encode("cp1250"))
    reading = "--positions p.csv --encoding cp1250 --decimal comma"
    topology(f"{reading} --neighbors 1 --out k.json")
    topology(f"{reading} --radius 1.5 --out r.json")
    assert outline(read_graph(tmp_path / "k.json", Dialect())[0]) == "Łódź b c: Łódź-b b-c"
    assert outline(read_graph(tmp_path / "r.json", Dialect())[0]) == "Łódź b c: Łódź-b"


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf", "json", "mat", "GraphML.gz"])
def test_round_trips_that_keep_everything(tmp_path, suffix):
    assert write_graph(AWKWARD, tmp_path / f"g.{suffix}") == []
    copy, notes = read_graph(tmp_path / f"g.{suffix}", Dialect())
    assert (outline(copy), copy.geographic, notes) == (outline(AWKWARD), True, [])
    np.testing.assert_array_equal(copy.positions, AWKWARD.positions)


@pytest.mark.parametrize(
    ("suffix", "loss"),
    [
        ("net", "loses the fact that x and y are longitude and latitude."),
        ("mtx", "loses the names (rows count from 1) and the positions."),
        ("csv", "loses 1 isolated agent, the agents' order and the positions."),
        ("txt", "loses 1 isolated agent, the agents' order and the positions."),
    ],
)
def test_losses_are_stated(tmp_path, suffix, loss):
    (note,) = write_graph(AWKWARD, tmp_path / f"g.{suffix}")
    assert loss in note


def test_a_spreadsheet_would_not_run_a_name(tmp_path):
    write_graph(AWKWARD, tmp_path / "g.csv")
    assert '"\'=1+é"' in (tmp_path / "g.csv").read_text()
    assert links(read_graph(tmp_path / "g.csv", Dialect())[0]) == links(AWKWARD)


def test_a_file_that_would_not_read_back_is_not_written(tmp_path):
    with pytest.raises(InputError, match="would not read back"):
        write_graph(Graph(["bell\a"], simple_edges([])), tmp_path / "g.graphml")
    assert not list(tmp_path.iterdir())


def test_pictures_keep_names_as_text(tmp_path, topology):
    write_graph(AWKWARD, tmp_path / "$a^$.json")
    for suffix, start in ("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml"):
        topology(f"$a^$.json --draw g.{suffix}")
        assert (tmp_path / f"g.{suffix}").read_bytes().startswith(start)
    assert {*AWKWARD.names, "$a^$.json"} <= set(
        ElementTree.parse(tmp_path / "g.svg").getroot().itertext()
    )


def test_nothing_is_overwritten_unasked(tmp_path, topology):
    old = saved(tmp_path, "g.svg", "mine")
    command = "--family star --agents 3 --out g.json --draw g.svg"
    assert "--overwrite" in topology(command, status=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    topology(command + " --overwrite")
    assert "<svg" in old.read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("--json", "Give one graph"),
        ("a.txt --family ring", "Give one graph"),
        ("a.txt", "no such file"),
        ("a.txt --radius 2", "--radius goes with --positions"),
        ("--positions p.csv", "one of --neighbors K and --radius R"),
        ("--family tree", "paper, ring, grid, star, communities"),
        ("--family ring --agents 2", "--agents must be from 3"),
        ("--family paper --agents 99999999999", "--agents must be from 1 to"),
        ("--family ring --agents many", "--agents"),
        ("--family paper --seed -1", "--seed"),
        ("--family ring --out g.png", "use --draw"),
        ("--family ring --draw g.bmp", ".png, .pdf, .svg"),
        ("--family ring --out nowhere/g.gml", "the folder nowhere"),
    ],
)
def test_bad_flags_give_one_line(topology, command, message):
    (line,) = topology(command, status=2).splitlines()
    assert message in line


def test_help_has_examples_and_loads_no_numpy():
    code = "from dm_mpi.cli.main import main; main(['topology', '--help'])"
    command = [sys.executable, "-X", "importtime", "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "examples:" in done.stdout
    assert all(family in done.stdout for family in FAMILIES)
    assert "numpy" not in done.stderr
