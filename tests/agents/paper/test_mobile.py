"""Moving swarms, and the radio between them."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from support import Stepper, assert_same_bits

from dm_mpi import Rule, Scenario, decide
from dm_mpi.agents.steps import motion
from dm_mpi.engine import mobile
from dm_mpi.world import swarm
from dm_mpi.world.channel.range import NEAREST, RANGE


def arrived(result):
    truth, places = result.summary["truth"], result.table[["x", "y"]].to_numpy()
    centre_to_source = np.linalg.norm(places.mean(axis=0) - truth["models"][truth["model"] - 1])
    spaced = pdist(places).min() > motion.SPACING / 2
    return truth["correct"] and centre_to_source < 5 and result.summary["parts"] == 1 and spaced


@pytest.mark.parametrize(
    ("settings", "trials", "least"),
    [({}, 12, 11), ({"rule": "anchor", "anchor": 10}, 2, 2), ({"rule": "plurality"}, 4, 4)],
    ids=["majority", "anchor", "plurality"],
)
def test_the_swarm_reaches_one_source_in_one_piece(settings, trials, least):
    results = [decide(Scenario(mobile=True, trial=trial, **settings)) for trial in range(trials)]
    assert sum(map(arrived, results)) >= least
    if settings.get("rule") == "plurality":
        assert all(result.summary["truth"]["plurality"] for result in results)


@pytest.fixture(params=["all pairs", "near pairs"])
def links(request, monkeypatch):
    if request.param == "near pairs":
        monkeypatch.setattr(mobile, "_ALL_PAIRS_UP_TO", 0)
    return request.param


def test_agents_hear_exactly_those_in_radio_range(links):
    run, graphs = Stepper(mobile=True), set()
    for _ in range(400):
        before = run["position"].copy()
        apart = squareform(pdist(before))
        nearest = apart.argsort(axis=1).argsort(axis=1) <= NEAREST
        linked = (nearest | nearest.T) & (apart <= RANGE)
        block = run.step().simulation.block
        for inbox in block.inboxes:
            keys = block.link_keys()[inbox.arrived == 1]
            assert np.array_equal(np.flatnonzero(linked), (keys >> 32) * 80 + (keys & 0xFFFF))
        assert np.array_equal(swarm.radio_links(before), np.argwhere(np.triu(linked, 1)))
        assert np.linalg.norm(run["position"] - before, axis=1).max() < motion.LONGEST_STEP + 1e-9
        graphs.add(linked.tobytes())
    assert len(graphs) > 50


class Acquaintance(Rule):
    """Fails unless a link's age is the number of iterations for which it has lasted."""

    keeps = {"met": (30,)}
    keeps_per_link = {"age": ()}

    def update(self, me, heard):
        assert np.array_equal(heard.age, me.met[heard.index])
        heard.age += 1
        me.met = np.bincount(heard.index, heard.age, 30)
        return [40, 40]


def test_a_links_state_follows_the_link(links):
    run = Stepper(mobile=True, agents=30, rule=Acquaintance)
    first_block = run.simulation.block
    run.step(400)
    assert (run.simulation.block is first_block) == (links == "all pairs")
    assert len(np.unique(run["met"])) > 10


@pytest.mark.parametrize(
    "settings",
    [
        {"rule": "plurality", "link_loss": 0.2},
        {"wake": 0.8, "fail": ["3@20", "4@20", "9@90"], "link_loss": 0.2, "burst": 4},
        {"rule": "multitask", "agents": 8},
        {"delay": 2, "wake": 0.8, "fail": ["3@20"], "drift": True},
    ],
    ids=str,
)
def test_when_the_communicator_is_rebuilt_changes_nothing(monkeypatch, settings):
    scenario = Scenario(mobile=True, iterations=200, **{"agents": 40} | settings)
    usual = decide(scenario)
    monkeypatch.setattr(mobile, "_ALL_PAIRS_UP_TO", 0)
    for margin in (0.1, 1e3):  # often too narrow, and never
        monkeypatch.setattr(swarm, "MARGIN", margin)
        assert_same_bits(decide(scenario), usual)
