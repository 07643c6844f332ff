"""The most observed model wins, with the right counts, and within the table's guarantee."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Stepper, level_data, real_file

from dm_mpi import Scenario, decide

CLOSE = {"rule": "plurality", "separation": 0.57}


@pytest.mark.parametrize("models", [2, 3, 5, 8])
def test_the_most_observed_model_always_wins(models):
    assert decide(Scenario(models=models, trials=25, **CLOSE)).trials.plurality.all()


@pytest.mark.parametrize(
    "graph", [nx.cycle_graph(80), nx.grid_2d_graph(8, 10), nx.star_graph(79), "Interoute.graphml"]
)
def test_it_wins_on_other_graphs(graph):
    graph = real_file(f"graphs/{graph}") if isinstance(graph, str) else graph
    assert decide(Scenario(topology=graph, trials=8, **CLOSE)).trials.plurality.all()


def test_ten_thousand_agents_are_right_by_iteration_400():
    assert decide(Scenario(agents=10_000, iterations=400, **CLOSE)).summary["truth"]["plurality"]


def test_every_agent_learns_both_counts():
    result = decide(Scenario(models=5, seed=3, **CLOSE))
    runner_up, winner = sorted(result.summary["truth"]["observers"])[-2:]
    assert result.summary["counts"] == {"winner": winner, "runner_up": runner_up, "slack": 0}
    assert set(result.table.winner_count) == {winner}
    assert set(result.table.runner_up_count) == {runner_up}


def test_w_is_as_good_as_a_fusion_centres():
    measured, fused = [], []
    for trial in range(5):
        result = decide(Scenario(trial=trial, iterations=6000, **CLOSE))
        table = result.table
        winners = table[table.observed_model == result.summary["truth"]["model"]]
        measured.append(result.history.msd_w[1500:].mean())
        fused.append(0.01 * 2 * winners.noise_variance.mean() / (2 * len(winners)))
    assert 10 * np.log10(np.sum(measured) / np.sum(fused)) == pytest.approx(0, abs=1)


def test_it_follows_a_change():
    changing = {"change_at": 600, "iterations": 1400, "trials": 25, "models": 4}
    assert decide(Scenario(**changing, **CLOSE)).trials.plurality.all()


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_a_tie_is_broken_once(seed, loss):
    levels = np.random.default_rng(seed).permutation([-1.0, 1.0] * 20)
    data, graph = level_data(levels, 3000, noise=0.2), nx.grid_2d_graph(5, 8)
    graph = nx.convert_node_labels_to_integers(graph)
    result = decide(Scenario(topology=graph, data=data, rule="plurality", link_loss=loss))
    assert result.summary["counts"] == {"winner": 20, "runner_up": 20, "slack": 0}
    assert np.sign(result.history.w_1[100:]).nunique() == 1


def test_agents_without_data_relay_and_are_not_counted():
    levels = [None] * 6 + [2, 2, None, 5, 5, None, 5]
    result = decide(
        Scenario(topology=nx.path_graph(13), data=level_data(levels, 1200), rule="plurality")
    )
    assert np.allclose(result.w, 5, atol=1e-3)
    assert result.summary["counts"] == {"winner": 3, "runner_up": 2, "slack": 0}
    assert result.dissenters == ["6", "7"]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(1, 25), min_size=2, max_size=30), st.integers(2, 12), st.randoms())
def test_more_groups_than_rows_cost_at_most_the_slack(sizes, rows, random):
    levels = [10.0 * group for group, size in enumerate(sizes) for _ in range(size)]
    random.shuffle(levels)
    graph = nx.barabasi_albert_graph(len(levels), 1, seed=random.randrange(1000))
    data = level_data(levels, 200)
    scenario = Scenario(topology=graph, data=data, rule="plurality", table_rows=rows, mu=1.0)
    result = decide(scenario)
    counts, chosen = result.summary["counts"], sizes[round(result.decision[0] / 10)]
    assert counts["slack"] <= (len(levels) - chosen) / rows
    assert counts["winner"] == chosen
    assert chosen >= max(sizes) - counts["slack"]
    others = sorted(sizes)
    others.remove(chosen)
    assert others[-1] - counts["slack"] <= counts["runner_up"] <= others[-1]


def test_a_messages_size_does_not_grow_with_the_network():
    small, large = (Stepper(agents=n, rule="plurality").simulation.block for n in (10, 3000))
    assert small.inboxes[0].messages.shapes == large.inboxes[0].messages.shapes


@pytest.mark.parametrize("adapt", ["lms", "rls"])
@pytest.mark.parametrize("seed", range(6))
def test_on_a_continuum_it_stays_in_the_densest_region(seed, adapt):
    random = np.random.default_rng(seed)
    levels = random.permutation([*random.uniform(0, 10, 220), *random.normal(7, 0.4, 80)])
    data = level_data(levels, 2000, noise=0.2)
    settings = {"rule": "plurality", "resolution": 0.5, "adapt": adapt, "seed": seed}
    result = decide(Scenario(agents=300, data=data, **settings))
    assert result.decision[0] == pytest.approx(7, abs=0.35)
    assert np.ptp(result.history.w_1[1000:]) < 0.1
