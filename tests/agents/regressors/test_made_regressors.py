"""--against neighbors, --baseline and --lags, held against least squares in NumPy."""

import networkx as nx
import numpy as np
import pytest
from fleets import FAULTS, fleet

from dm_mpi import InputError, Scenario, check, decide

EXACT = {"rule": "alone", "adapt": "rls", "forgetting": 1.0, "intercept": True}


def least_squares(d, *regressors):
    rows = np.column_stack([d, *regressors, np.ones(len(d))])
    rows = rows[~np.isnan(rows).any(axis=1)]
    return np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0]


@pytest.mark.parametrize("delay", [None, 2])
def test_the_regressor_is_the_median_of_the_neighbours_at_the_same_time(delay):
    table = fleet(size=8, length=60, noise=0.3)
    table.iloc[::7, 2] = np.nan
    graph = nx.relabel_nodes(nx.circulant_graph(8, [1, 2]), "s{}".format)
    settings = {"against": "neighbors", "lags": 1, "time_column": "time", "delay": delay}
    result = decide(Scenario(data=table.reset_index(), topology=graph, **settings, **EXACT))
    assert result.summary["coordinates"] == ["neighbors", "lag 1", "intercept"]
    for name, psi in zip(result.names, result.psi, strict=True):
        median = table[list(graph[name])].median(axis=1)
        assert psi == pytest.approx(least_squares(table[name], median, table[name].shift()))


def test_lags_need_no_other_regressor():
    noise = np.random.default_rng(0).normal(size=(600, 3))
    for i in range(2, 600):
        noise[i] += 0.6 * noise[i - 1] - 0.3 * noise[i - 2]
    data = {"agent": np.tile(["0", "1", "2"], 600), "x": noise.ravel()}
    settings = {"rule": "plurality", "adapt": "rls", "target": "x", "lags": 2}
    result = decide(Scenario(data=data, topology=nx.path_graph(3), **settings))
    assert result.decision == pytest.approx([0.6, -0.3], abs=0.07)


@pytest.mark.parametrize("baseline", [60, "60h", "2.5d"])
def test_a_baseline_finds_change_among_sites_that_differ_by_nature(baseline):
    table = fleet() * np.linspace(0.8, 1.25, 20) + np.linspace(-300, 300, 20)
    table = table.mask(np.random.default_rng(1).random(table.shape) < 0.2).reset_index()
    result = check(table, baseline=baseline)
    assert (result.dissenters, result.summary["baseline"]) == (list(FAULTS), 60)
    assert "s1" not in check(table).dissenters


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"baseline": 239}, "leaves too few to check"),
        ({"baseline": "90min"}, "too short"),
        ({"baseline": "soon"}, "a number of samples, or a duration"),
        ({"baseline": 60, "against": "none"}, "Add --against neighbors"),
        ({"ranks_per_agent": 2}, "Leave out --ranks-per-agent"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        check(fleet().reset_index(), **settings)
