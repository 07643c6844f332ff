"""The tree heals from any state, and from lost links and agents; and stops when it may."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Stepper, level_data

from dm_mpi import Scenario, decide
from dm_mpi.agents.rules.plurality import memory, ruling, tree
from dm_mpi.world.graph import Graph, simple_edges

PROTOCOL = (*tree.BALLOT, *tree.NOTES, "counts", "spreads", "centroids", "mark", "w", "stop_at")


def time_to_heal(graph):
    """A fixed wait for a silent root, and a few crossings of the network."""
    parts = (graph.subgraph(part) for part in nx.connected_components(graph))
    return tree.ROOT_PATIENCE + 70 + 8 * max(map(nx.diameter, parts))


def assert_sound(run, graph, levels):
    """Each part has one live root, a loop-free shortest-path tree, and exact counts."""
    for part in nx.connected_components(graph):
        members = sorted(part)
        (root,) = set(run["root"][members])
        assert root in part
        depths = nx.single_source_shortest_path_length(graph, int(root))
        for k in members:
            parent = int(run["parent"][k])
            assert run["depth"][k] == depths[k]
            assert k == root or (parent in graph[k] and depths[parent] == depths[k] - 1)
        assert run["counted"][int(root)] == len(part)
        values, counts = np.unique(np.take(levels, members), return_counts=True)
        assert set(run["winner_count"][members]) == {counts.max()}
        assert set(run["runner_up_count"][members]) == {[0, *sorted(counts)][-2]}
        (w,) = set(run["w"][members, 0].round(6))
        assert w in values[counts == counts.max()]


@st.composite
def networks(draw):
    size, seed = draw(st.integers(2, 40)), draw(st.integers(0, 10**6))
    graph = nx.gnm_random_graph(size, draw(st.integers(0, 2 * size)), seed=seed)
    if draw(st.booleans()):
        nx.add_path(graph, np.random.default_rng(seed).permutation(size).tolist())
    return graph, np.random.default_rng(seed).integers(1, 5, size).astype(float), seed


def settled(graph, levels, **more):
    data = level_data(levels, 3000)
    return Stepper(topology=graph, data=data, rule="plurality", mu=1.0, **more).step(150)


def corrupt(values, random, size):
    pools = [
        random.integers(0, size + 3, values.shape),
        random.integers(0, 151, values.shape),
        random.normal(0, 100, values.shape),
        random.choice([np.nan, np.inf, -np.inf, 1e18, -1, 0], values.shape),
        values,
    ]
    values[:] = np.choose(random.choice(5, values.shape, p=random.dirichlet([0.5] * 5)), pools)


PROPERTY = settings(max_examples=100, deadline=None, derandomize=True, database=None)


@PROPERTY
@given(networks(), st.booleans())
def test_it_heals_from_any_corrupted_state(network, lossy):
    graph, levels, seed = network
    run = settled(graph, levels, link_loss=0.1 * lossy)
    random = np.random.default_rng(seed)
    for name in PROTOCOL:
        corrupt(run[name], random, len(graph))
    corrupt(run.simulation.block.link_state.array, random, len(graph))
    slowness = max(1, run.step(3)["slowness"].max()) if lossy else 0  # by made-up silences
    waits = slowness * (memory.LINK_PATIENCE + tree.ROOT_PATIENCE + 30)
    run.step(time_to_heal(graph) + int(waits))
    assert_sound(run, graph, levels)


def relink(run, graph):
    network = run.simulation.partition.network
    network.graph = Graph(network.graph.names, simple_edges(list(graph.edges)))
    run.simulation.rewire()


@PROPERTY
@given(networks())
def test_parts_that_split_decide_apart_and_parts_that_meet_together(network):
    graph, levels, seed = network
    run, cut = settled(graph, levels), graph.copy()
    random = np.random.default_rng(seed)
    cut.remove_edges_from([edge for edge in graph.edges if random.random() < 0.5])
    for links in (cut, graph):
        relink(run, links)
        run.step(time_to_heal(links))
        assert_sound(run, links, levels)


@pytest.mark.parametrize("size", [30, 240])
def test_after_losing_two_roots_healing_takes_time_in_proportion_to_the_diameter(size):
    graph, levels = nx.cycle_graph(size), np.arange(size) % 3 + 1.0
    levels[:6] = 3
    wait, data = time_to_heal(graph), level_data(levels, 20 * size + 2000)
    common = {"topology": graph, "data": data, "rule": "plurality", "mu": 1.0}
    next_root = int(Stepper(fail=[f"0@{wait}"], **common).step(2 * wait)["root"][size // 2])
    run = Stepper(fail=[f"0@{wait}", f"{next_root}@{2 * wait + 1}"], **common).step(3 * wait)
    assert_sound(run, graph.subgraph(set(graph) - {0, next_root}), levels)


@pytest.mark.parametrize("faults", [{"link_loss": 0.3}, {"fail": ["0@300", "7@500"]}])
def test_it_wins_under_faults(faults):
    assert decide(
        Scenario(rule="plurality", separation=0.57, trials=20, **faults)
    ).trials.plurality.all()


def test_loss_alone_starts_no_election():
    run = Stepper(topology=nx.path_graph(300), rule="plurality", link_loss=0.3).step(3000)
    assert not run["term"].any()


def test_each_part_stops_at_one_iteration_and_the_job_with_the_last():
    graph = nx.disjoint_union_all([nx.path_graph(60), nx.complete_graph(5), nx.empty_graph(1)])
    result = decide(Scenario(topology=graph, rule="plurality", until_settled=True))
    parts = result.table.groupby("part")
    assert parts.stopped_at.nunique().tolist() == [1, 1, 1]
    assert parts.w_1.nunique().tolist() == [1, 1, 1]
    assert result.table.samples.equals(result.table.stopped_at)
    assert result.table.stopped_at.nunique() > 1
    assert result.summary["iterations"] == result.table.stopped_at.max() < 1500
    assert result.summary["iterations"] % ruling.STOP_EVERY == 0
    assert result.summary["ended"] == "settled"


@pytest.mark.parametrize(
    "more", [{}, {"mu": 0.001}, {"adapt": "rls"}, {"link_loss": 0.3}, {"fail": ["0@350"]}], ids=str
)
def test_it_never_stops_in_the_opening_transient(more):
    trials = decide(Scenario(rule="plurality", until_settled=True, trials=8, **more)).trials
    assert trials.plurality.all()
    assert trials.iterations.max() < 10_000


def test_it_waits_for_a_majority_whose_data_starts_late():
    data = level_data([1, 1, 2, 2, 2], 2000)
    for agent in (2, 3, 4):
        data[agent][0][1:600] = np.nan
    result = decide(Scenario(agents=5, data=data, rule="plurality", until_settled=True))
    assert result.summary["ended"] == "settled"
    assert result.decision == pytest.approx([2], abs=0.1)
