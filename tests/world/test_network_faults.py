"""Lost messages and failed agents."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support import Stepper, level_data

from dm_mpi import Scenario, Simulation, decide


def test_messages_are_lost_independently():
    run, heard = Stepper(link_loss=0.3), []
    block = run.simulation.block
    keys = block.link_keys()
    back = np.searchsorted(keys, (keys & 0xFFFFFFFF) << 32 | keys >> 32)
    own = back == np.arange(len(keys))
    for _ in range(200):
        heard.append([inbox.arrived.copy() for inbox in run.step().simulation.block.inboxes])
    first, second = np.array(heard).transpose(1, 0, 2)
    assert first[:, own].all()
    lost = first[:, ~own] == 0
    assert stats.binomtest(int(lost.sum()), lost.size, 0.3).pvalue > 0.01
    for other in (second, first[:, back], np.roll(first, 1, axis=0)):
        assert abs(np.corrcoef(first[:, ~own].ravel(), other[:, ~own].ravel())[0, 1]) < 0.02


@pytest.mark.parametrize("rule", ["majority", "plurality", "atc"])
def test_with_every_message_lost_agents_are_as_if_alone(rule):
    deaf = decide(Scenario(rule=rule, link_loss=1, iterations=200))
    assert np.allclose(deaf.w, decide(Scenario(rule="alone", iterations=200)).w, atol=1e-12)


@pytest.mark.parametrize("rule", ["majority", "plurality", "atc"])
def test_a_failed_agent_is_silent_from_its_iteration_and_not_before(rule):
    def run(level, **settings):
        data = level_data([1, 1, 1, 1], 100)
        data[3][0][49:] = level
        return Stepper(topology=nx.path_graph(4), data=data, rule=rule, **settings)

    failing = run(1, fail=["3@50"]).step(49)
    assert np.array_equal(failing["w"], run(1).step(49)["w"])
    assert np.array_equal(failing.step(51)["w"][:3], run(1.1, fail=["3@50"]).step(100)["w"][:3])


def test_the_verdict_is_on_the_largest_part_of_the_survivors():
    data = level_data([5, 5, 5, 5, 1, 1, 1, 5, 5], 1500)
    result = decide(Scenario(topology=nx.path_graph(9), data=data, rule="plurality", fail="3@500"))
    assert result.decision == pytest.approx([1], abs=1e-3)
    assert (result.summary["failed"], result.dissenters) == (["3"], ["7", "8"])
    assert result.summary["counts"]["winner"] == 3


@pytest.mark.parametrize("loss", [0, 0.3])
def test_the_anchor_vector_finds_a_way_round_a_lost_relay(loss):
    data = level_data([1] + [3] * 11, 1500)
    data[0][0][600:] = 2
    settings = {"rule": "anchor", "anchor": 0, "fail": ["1@300"], "link_loss": loss}
    run = Stepper(topology=nx.cycle_graph(12), data=data, **settings).step(1500)
    assert np.allclose(np.delete(run["anchor_vector"], 1), 2, atol=0.01)
    assert np.allclose(np.delete(run["w"], 1), 2, atol=0.05)


def test_a_lost_anchor_is_told():
    notes = decide(Scenario(rule="anchor", anchor=10, fail=["10@400"])).summary["notes"]
    assert notes == [
        "The anchor, agent '10', is gone since iteration 400. The rest follow its last estimate."
    ]


def test_failures_that_never_come_do_not_choose_the_part_that_is_judged():
    failing = {"topology": nx.path_graph(10), "fail": ["3@5", "5@999", "7@999", "9@999"]}
    data = level_data([1, 1, 1, 1, 2, 2, 2, 2, 2, 2], 50)
    summary = decide(Scenario(data=data, rule="atc", mu=0.5, **failing)).summary
    assert summary["decision"] == pytest.approx([2])
    assert summary["doubts"] == []
    cut_short = Simulation(Scenario(iterations=1000, **failing)).advance(500).result()
    assert any("on a part of only 3," in doubt for doubt in cut_short.summary["doubts"])
