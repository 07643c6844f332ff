"""A decision that cannot be relied on says so, and a sound one does not."""

import networkx as nx
import numpy as np
import pytest
from support import level_data, regression_data

from dm_mpi import Scenario, decide

LEVELS = {"rule": "plurality", "adapt": "rls", "resolution": 1}


def levels(values, **settings):
    data = level_data(values, 100)
    return decide(Scenario(topology=nx.cycle_graph(len(values)), data=data, **LEVELS | settings))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rule": "anchor", "anchor": 4},
        {"rule": "plurality", "models": 8, "separation": 0.57},
        {"rule": "plurality", "link_loss": 0.3, "until_settled": True},
        {"rule": "plurality", "mobile": True},
        {"rule": "alone"},
    ],
    ids=str,
)
def test_a_sound_run_has_none(settings):
    result = decide(Scenario(**settings))
    assert result.summary["doubts"] == []
    assert "relied on" not in repr(result)


def test_a_winner_of_one_is_doubted_in_the_first_line_and_the_badge(tmp_path):
    result = levels(range(0, 120, 10), out=tmp_path)
    first = repr(result).splitlines()[0]
    assert result.agreed
    assert "cannot be relied on. Only 1 of the 12 agents" in first
    assert "Raise --resolution" in first
    assert '"badge">Agreed, but cannot be relied on<' in (tmp_path / "report.html").read_text()


def test_agreement_at_the_last_moment_is_doubted():
    when = decide(Scenario(seed=1)).agreed_at
    doubts = decide(Scenario(seed=1, iterations=when)).summary["doubts"]
    assert any(doubt.startswith("Agreement began only at the last iteration") for doubt in doubts)


def test_a_tie_between_real_sensors_is_doubted():
    assert levels([0, 0, 0, 5, 5]).summary["doubts"] == []
    (doubt,) = levels([0, 0, 5, 5]).summary["doubts"]
    assert "equally large" in doubt


def test_equal_agents_that_are_counted_apart_say_why():
    trend = 10.0 * np.arange(50), np.ones((50, 1))
    data = dict.fromkeys(range(3), trend)
    summary = decide(Scenario(topology=nx.complete_graph(3), data=data, **LEVELS)).summary
    assert (summary["counts"]["winner"], summary["counts"]["runner_up"]) == (2, 1)
    assert "counts are out of date" in summary["doubts"][0]


def test_an_anchor_may_stand_alone_but_not_without_data():
    data = regression_data([[1.0]] + [[-1.0]] * 11, 800)
    settings = {"topology": nx.cycle_graph(12), "rule": "anchor", "anchor": 0}
    assert decide(Scenario(data=data, **settings)).summary["doubts"] == []
    del data[0]
    assert "has no data" in decide(Scenario(data=data, **settings)).summary["doubts"][-1]


@pytest.mark.parametrize(("count", "doubted"), [(2, True), (6, False)])
def test_least_squares_needs_only_a_few_samples(count, doubted):
    data = level_data([20, 20, 20], count)
    result = decide(Scenario(topology=nx.complete_graph(3), data=data, **LEVELS))
    assert bool(result.summary["doubts"]) == doubted
