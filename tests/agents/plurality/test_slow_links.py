"""Agents wait as long as their links have shown to be needed, and no longer."""

import pytest
from support import Stepper

from dm_mpi import Scenario, decide

pytestmark = pytest.mark.slow

HARD = [{"wake": 0.5, "delay": 4}, {"link_loss": 0.3, "burst": 10}, {"link_loss": 0.9}]


@pytest.mark.parametrize("channel", HARD, ids=str)
def test_it_wins(channel):
    assert decide(Scenario(rule="plurality", trials=4, **channel)).trials.plurality.all()


@pytest.mark.parametrize("channel", [*HARD, {"delay": 30}, {"thrifty": True}], ids=str)
def test_it_stops_on_the_right_counts(channel):
    settings = {"rule": "plurality", "until_settled": True, "adapt": "rls", "agents": 30}
    summary = decide(Scenario(**settings, **channel)).summary
    assert summary["ended"] == "settled"
    assert summary["truth"]["plurality"]
    assert summary["counts"]["winner"] == max(summary["truth"]["observers"])


def test_neither_light_loss_nor_a_dead_neighbour_makes_an_agent_slower():
    run = Stepper(rule="plurality", link_loss=0.2, fail=["5@20"]).step(300)
    assert run["slowness"].max() == 1
    assert Stepper(rule="plurality", link_loss=0.9).step(300)["slowness"].max() > 3


def test_a_lost_root_is_replaced_within_the_slower_wait():
    run = Stepper(rule="plurality", link_loss=0.3, burst=10, fail=["0@300"]).step(300)
    assert not run["term"].any()
    run.step(int(60 * run["slowness"].max()))
    assert run["root"][1:].all()
