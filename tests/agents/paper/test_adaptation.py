"""NLMS and RLS against outside references, and divergence."""

import networkx as nx
import numpy as np
import padasip
import pytest
from support import Stepper, level_data, regression_data

from dm_mpi import InputError, Scenario, decide


def lone(d, u, **settings):
    return decide(Scenario(agents=1, data={0: (d, u)}, rule="alone", **settings)).psi[0]


def coloured(scales, count=400):
    random = np.random.default_rng(1)
    u = (random.normal(size=(count, 3)) @ np.triu(np.ones((3, 3))) + 5) * scales
    return u @ (np.array([1.0, -2, 0.5]) / scales) + 0.1 * random.normal(size=count), u


@pytest.mark.parametrize("forgetting", [1, 0.999, 0.9])
@pytest.mark.parametrize("scales", [(1, 1, 1), (1e5, 1e-6, 1)])
def test_rls_is_weighted_least_squares(forgetting, scales):
    d, u = coloured(np.array(scales))
    roots = np.sqrt(forgetting ** np.arange(len(d)))[::-1]
    expected = np.linalg.lstsq(u / scales * roots[:, None], d * roots)[0] / scales
    assert np.allclose(lone(d, u, adapt="rls", forgetting=forgetting), expected, rtol=1e-9, atol=0)


def test_rls_stays_sound_on_regressors_that_repeat_or_stay_zero():
    u = np.random.default_rng(0).normal(size=(50_000, 1)) * [1, 3, 0]
    d = 2 * u[:, 0] + 0.01 * np.random.default_rng(1).normal(size=len(u))
    psi = lone(d, u, adapt="rls", forgetting=0.95)
    assert psi == pytest.approx([2, 0, 0], abs=0.02)


@pytest.mark.parametrize("scale", [1, 1e-8, 1e8])
def test_nlms_matches_padasip_at_any_scale(scale):
    d, u = coloured(np.ones(3))
    reference = padasip.filters.FilterNLMS(3, mu=0.5, w="zeros")
    for i in range(len(d)):
        reference.eps = 1e-3 * (u[: i + 1] ** 2).sum(axis=1).mean()
        reference.adapt(d[i], u[i])
    assert np.allclose(lone(d * scale, u * scale, adapt="nlms", mu=0.5), reference.w, rtol=1e-9)


def test_atc_is_diffusion_lms():
    graph = nx.wheel_graph(6)
    data = regression_data(np.tile([1, -1], (6, 1)), 50)
    weights = nx.to_numpy_array(graph) + np.eye(6)
    w = np.zeros((6, 2))
    for i in range(50):
        d, u = (np.array([pair[part][i] for pair in data.values()]) for part in (0, 1))
        psi = w + 0.01 * u * (d - (u * w).sum(axis=1))[:, None]
        w = weights @ psi / weights.sum(axis=1, keepdims=True)
    assert np.allclose(decide(Scenario(topology=graph, data=data, rule="atc")).w, w, atol=1e-13)


@pytest.mark.parametrize("rule", ["majority", "plurality"])
@pytest.mark.parametrize("adapt", ["nlms", "rls"])
def test_agents_decide_on_a_level_far_from_zero(rule, adapt):
    data = level_data([2800] * 9 + [2900], 1500, noise=1)
    settings = {"rule": rule, "adapt": adapt, "resolution": 10}
    result = decide(Scenario(topology=nx.complete_graph(10), data=data, **settings))
    assert result.decision == pytest.approx([2800], abs=1)
    assert result.dissenters == ["9"]


@pytest.mark.parametrize("scale", [17, 280, 1e30, 1e200])
@pytest.mark.parametrize("rule", ["majority", "atc", "plurality"])
def test_divergence_names_the_agent_and_spares_its_neighbours(scale, rule):
    data = level_data([1] * 5, 300)
    data[3] = data[3][0] * scale, data[3][1] * scale
    run = Stepper(topology=nx.path_graph(5), data=data, rule=rule)
    with pytest.raises(InputError, match=r"agent '3' diverged at iteration \d+\..*--adapt nlms"):
        run.step(300)
    for inbox in run.simulation.block.inboxes:
        assert np.isfinite(inbox.messages.array).all()
    assert np.abs(run["w"]).max() < 1e3


def test_samples_that_are_not_finite_are_missing():
    data = regression_data(np.tile([1, -1], (4, 1)), 100)
    gaps = {agent: (d.copy(), u.copy()) for agent, (d, u) in data.items()}
    data[1][0][10], data[2][1][20, 1], data[3][1][30, 0] = np.inf, -np.inf, np.nan
    gaps[1][0][10] = gaps[2][0][20] = gaps[3][0][30] = np.nan
    one, other = (decide(Scenario(agents=4, data=samples)) for samples in (data, gaps))
    assert np.array_equal(one.w, other.w)
    assert one.table.samples.tolist() == [100, 99, 99, 99]


def test_a_step_size_near_the_limit_is_not_taken_for_divergence():
    assert decide(Scenario(mu=0.3, iterations=3000)).summary["ended"] == "finished"


def test_estimates_that_never_left_zero_are_not_passed_off_as_a_decision():
    data = {k: (d * 1e-3, u * 1e-3) for k, (d, u) in level_data([1, 2, 3], 300).items()}
    (note,) = decide(Scenario(agents=3, data=data)).summary["doubts"]
    assert "do not trust the decision. Use --adapt rls" in note


def untrusted(result):
    return any("do not trust the decision" in note for note in result.summary["notes"])


@pytest.mark.parametrize("adapt", ["lms", "nlms"])
def test_a_regressor_that_teaches_slowly_keeps_agents_from_stopping(adapt):
    random, data = np.random.default_rng(0), {}
    for agent in range(12):
        u = np.column_stack([0.1 * random.normal(size=2000), np.ones(2000)])
        data[agent] = u @ [2 if agent < 9 else -2, 1], u
    common = {"agents": 12, "data": data, "rule": "plurality", "until_settled": True}
    slow = decide(Scenario(adapt=adapt, **common))
    assert (slow.summary["ended"], untrusted(slow)) == ("finished", True)
    quick = decide(Scenario(adapt="rls", **common))
    assert (quick.summary["ended"], untrusted(quick)) == ("settled", False)
    assert quick.decision == pytest.approx([2, 1])


@pytest.mark.parametrize(("samples", "off"), [(400, True), (700, False)])
def test_a_level_far_from_zero_is_trusted_only_once_it_is_reached(samples, off):
    data = level_data([280] * 4, samples)
    result = decide(Scenario(agents=4, data=data, rule="plurality", resolution=2))
    assert (abs(result.decision[0] - 280) > 1) == untrusted(result) == off


def test_a_win_by_agents_that_have_learnt_nothing_is_not_trusted():
    data = level_data([2] * 4 + [3] * 3, 900) | level_data([None] * 7 + [2] * 5, 2)
    assert untrusted(decide(Scenario(agents=12, data=data, rule="plurality")))


def test_dead_sensors_do_not_vote():
    data = level_data([2] * 3, 100) | dict.fromkeys(
        range(3, 8), (np.zeros(100), np.zeros((100, 1)))
    )
    result = decide(Scenario(agents=8, data=data, rule="plurality", adapt="rls"))
    assert (result.decision[0], result.summary["counts"]["winner"]) == (pytest.approx(2), 3)


def test_under_algorithm_1_an_agent_without_data_follows():
    data = regression_data(np.tile([0.8, -0.5], (12, 1)), 1000)
    del data[3], data[7]
    assert np.allclose(decide(Scenario(agents=12, data=data)).w, [0.8, -0.5], atol=0.05)
