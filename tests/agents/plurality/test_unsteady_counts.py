"""Counts on a tree that keeps changing."""

import networkx as nx
import pytest
from support import Stepper, level_data

from dm_mpi import Scenario, decide


def test_a_swarm_stops_on_the_true_count():
    summary = decide(Scenario(rule="plurality", mobile=True, until_settled=True, seed=13)).summary
    assert max(summary["truth"]["observers"]) == summary["counts"]["winner"] == 25


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("trouble", [{"mobile": True}, {"link_loss": 0.85}], ids=str)
def test_the_slack_covers_what_was_missed(trouble, seed):
    summary = decide(Scenario(rule="plurality", seed=seed, iterations=700, **trouble)).summary
    counts, truth = summary["counts"], summary["truth"]
    assert abs(truth["observers"][truth["model"] - 1] - counts["winner"]) <= counts["slack"]
    assert truth["plurality"] or summary["doubts"] or not summary["agreed"]


def test_rows_that_lead_in_turn_do_not_add_up_their_leads():
    data = level_data([0, 0, 0, 10, 20], 300)
    run = Stepper(topology=nx.star_graph(4), data=data, rule="plurality", mu=1e-12, resolution=1)
    run["psi"][:, 0], run["progress"][:] = [0, 0, 0, 10, 20], 1
    run.step(30)
    for turn in range(8):
        run["psi"][2:, 0] = 10 + 10 * (turn % 2)
        run.step(6)
        assert run["w"][0] == pytest.approx([0])
    assert run.step(10)["w"][0] == pytest.approx([20])
