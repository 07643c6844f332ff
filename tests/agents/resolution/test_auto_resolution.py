"""--resolution auto and --distance prediction."""

import networkx as nx
import numpy as np
import pytest
from support import regression_data

from dm_mpi import InputError, Scenario, decide
from dm_mpi.agents.resolution.choice import Choice

AUTO = {"rule": "plurality", "resolution": "auto"}
GRAPH = nx.connected_watts_strogatz_graph(24, 4, 0.3, seed=0)
OBSERVED = np.random.default_rng(0).permutation([0] * 10 + [1] * 8 + [2] * 6)
MODELS = np.array([[0.5, 0.2], [-0.1, 0.2], [0.5, -0.4]])
LOSERS = [str(k) for k in np.flatnonzero(OBSERVED)]


@pytest.mark.parametrize(
    "settings",
    [
        {"agents": 20, "models": 4, "dim": 1},
        {"agents": 20, "models": 8, "dim": 10},
        {"agents": 150, "models": 8},
        {"agents": 30, "models": 1},
        {"agents": 30, "change_at": 400, "iterations": 1200},
        {"agents": 30, "link_loss": 0.3, "fail": ["0@500"]},
        {"agents": 30, "until_settled": True},
    ],
)
def test_the_most_observed_model_wins_and_the_rest_dissent(settings):
    result = decide(Scenario(separation=0.57, **AUTO, **settings))
    truth, table = result.summary["truth"], result.table[1:]
    assert truth["plurality"]
    assert (table.dissents == (table.observed_model != truth["model"])).all()


@pytest.mark.parametrize("adapt", ["lms", "rls"])
def test_the_resolution_follows_the_scale_of_the_data(adapt):
    pairs, resolutions = regression_data(MODELS[OBSERVED], 800), []
    for scale in (1e-6, 1, 1e6):
        data = {k: (scale * d, u) for k, (d, u) in pairs.items()}
        result = decide(Scenario(data=data, topology=GRAPH, adapt=adapt, **AUTO))
        assert (result.dissenters, result.summary["doubts"]) == (LOSERS, [])
        resolutions.append(result.summary["resolution"] / scale)
    assert resolutions == pytest.approx([resolutions[1]] * 3)


def test_so_does_the_observer_of_a_simulation():
    relative = []
    for scale in (1e-6, 1, 1e6):
        world = {"true_models": scale * MODELS, "noise": (0.01 * scale**2, 0.05 * scale**2)}
        truth = decide(Scenario(observers=(10, 8, 6), **world, **AUTO)).summary["truth"]
        assert truth["plurality"]
        relative.append(truth["msd_db"] - 20 * np.log10(scale))
    assert relative == pytest.approx([relative[1]] * 3)


@pytest.mark.parametrize("resolution", [0.3, "auto"])
def test_a_regressors_unit_and_origin_change_nothing(resolution):
    pairs, found = regression_data(MODELS[OBSERVED], 200), []
    settings = {"rule": "plurality", "adapt": "rls", "distance": "prediction", "topology": GRAPH}
    for unit, origin in ((1, 0), (1, 273.15), (1e-5, 0), (3600, 1.7e9)):
        data = {
            k: (d, np.column_stack([u * [unit, 1] + [origin, 0], np.ones(200)]))
            for k, (d, u) in pairs.items()
        }
        result = decide(Scenario(data=data, resolution=resolution, **settings))
        assert result.dissenters == LOSERS
        assert result.summary["counts"] == {"winner": 10, "runner_up": 8, "slack": 0}
        found.append(result.summary["resolution"])
    assert found == pytest.approx([found[0]] * 4, rel=1e-3)


@pytest.mark.parametrize("settings", [{"resolution": "auto"}, {"distance": "prediction"}])
def test_a_rule_without_a_tree_refuses(settings):
    with pytest.raises(InputError, match="needs --rule plurality"):
        decide(Scenario(**settings))


@pytest.mark.parametrize("dim", [1, 2])
def test_a_continuum_is_not_taken_for_groups(dim):
    choice, random = Choice(30, dim, dim, True), np.random.default_rng(0)
    clouds = random.normal(size=(500, 30, dim))
    beyond = [(np.linalg.norm(c, axis=1) > choice.of(c, 0.01)).sum() for c in clouds]
    assert max(beyond) <= 6
    assert sum(beyond) < 0.01 * 500 * 30


def test_a_tight_minority_wins_only_where_most_need_not_be_sound():
    points = np.random.default_rng(0).normal(size=(60, 2))
    points[:15] = 3 + 1e-3 * points[:15]
    assert Choice(60, 2, 2, False).of(points, 1e-3) < 0.02
    assert Choice(60, 2, 2, True).of(points, 1e-3) > 3
