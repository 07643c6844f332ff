"""The simulated world, and the rates and errors that theory and the paper lead one to expect."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist
from support import Stepper

from dm_mpi import Scenario, decide
from dm_mpi.metrics.judging import wilson_interval
from dm_mpi.world import models


def decibels(power):
    return 10 * np.log10(power)


def test_draws_are_gaussian_into_the_tails():
    z = np.zeros((2, 1_000_000))
    models.drift(z, 7, 0, 1.0, 1)
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.01
    for beyond in (3.0, 3.7, 4.2):
        hits = int((np.abs(z) > beyond).sum())
        assert stats.binomtest(hits, z.size, 2 * stats.norm.sf(beyond)).pvalue > 0.001
    assert abs(np.corrcoef(z)[0, 1]) < 0.004


@pytest.mark.parametrize("trial", range(5))
def test_the_default_scenario_is_as_described(trial):
    result = decide(Scenario(trial=trial, iterations=1, models=5))
    table, models = result.table, np.array(result.summary["truth"]["models"])
    assert (len(table), result.summary["parts"], table.neighbors.max()) == (80, 1, 6)
    assert pdist(models).min() >= 1
    assert np.abs(models).max() <= 1
    assert table.noise_variance.between(0.01, 0.05).all()
    assert table.regressor_power.between(0.8, 1.2).all()


def test_a_large_generated_network_is_connected():
    assert decide(Scenario(agents=30_000, iterations=1)).summary["parts"] == 1


def test_a_lone_agent_has_the_msd_of_lms():
    result = decide(Scenario(rule="alone", models=1, iterations=4000))
    expected = 0.01 * 2 * result.table.noise_variance.mean() / 2
    assert decibels(result.history.msd_w[1000:].mean() / expected) == pytest.approx(0, abs=0.3)


def test_phi_has_the_msd_of_the_formula():
    """MSD(φ_k) ≈ (μM/2) Σ a²_ℓk σ²_v,ℓ, with correct clusters."""
    graph = nx.random_regular_graph(6, 80, seed=0)
    graph = nx.convert_node_labels_to_integers(graph)
    result = decide(Scenario(topology=graph, iterations=6000, cluster_test="psi"))
    model, noise = result.table.observed_model.to_numpy(), result.table.noise_variance.to_numpy()
    trusted = (nx.to_numpy_array(graph) + np.eye(80)) * (model[:, None] == model)
    expected = 0.01 * 2 / 2 * ((trusted / trusted.sum(axis=0)) ** 2).T @ noise
    for j in (1, 2, 3):
        measured = result.history[f"msd_phi_{j}"][1000:].mean()
        assert decibels(measured / expected[model == j].mean()) == pytest.approx(0, abs=0.5)


def test_the_history_holds_the_papers_msds():
    result = decide(Scenario(iterations=400))
    last, truth = result.history.iloc[-1], result.summary["truth"]
    models, observed = np.array(truth["models"]), result.table.observed_model.to_numpy() - 1
    errors = ((models[observed] - result.phi) ** 2).sum(axis=1)
    for j in range(3):
        assert last[f"msd_phi_{j + 1}"] == pytest.approx(errors[observed == j].mean(), rel=1e-9)
    errors = ((models[truth["model"] - 1] - result.w) ** 2).sum(axis=1)
    assert last.msd_d == pytest.approx(errors.mean(), rel=1e-9)
    history = result.history
    assert history.msd_d.isna().equals(history.agreement < 1)
    assert result.agreed_at == history.iteration[history.agreement < 1].max() + 1
    assert truth["msd_db"] == pytest.approx(decibels(history.msd_w[-100:].mean()))


@pytest.mark.parametrize("models", [2, 5])
def test_algorithm_1_agrees_as_often_as_in_table_1(models):
    rates = decide(Scenario(models=models, trials=60)).summary["trials"]
    assert rates["agreed"] >= 56
    assert rates["plurality"] < 52  # the conjecture fails


def test_capture_is_reported_and_the_psi_test_ends_it():
    close = {"separation": 0.57, "iterations": 2000}
    printed = decide(Scenario(trials=25, **close)).trials
    assert decide(Scenario(trials=25, cluster_test="psi", **close)).trials.correct.sum() >= 23
    captured = printed.trial[(printed.agreed == 1) & (printed.correct == 0)]
    assert len(captured) >= 5
    notes = [decide(Scenario(trial=trial, **close)).summary["notes"] for trial in captured[:5]]
    told = [note for some in notes for note in some if "no agent observes" in note]
    assert told
    assert all("--cluster-test psi" in note for note in told)


def test_the_network_follows_the_anchors_new_model():
    settings = {"rule": "anchor", "anchor": 10, "models": 4, "change_at": 600}
    assert decide(Scenario(iterations=1200, trials=40, **settings)).trials.correct.all()
    before, after = (decide(Scenario(iterations=i, **settings)) for i in (599, 1200))
    assert 40 < (before.table.observed_model != after.table.observed_model).sum() < 80
    for result in (before, after):
        assert result.summary["truth"]["model"] == result.table.observed_model[10]


def test_models_drift_by_a_random_walk_and_agents_track_them():
    still, moved = (decide(Scenario(dim=8, models=6, rule="plurality", drift=d)) for d in (0, True))
    steps = np.subtract(moved.summary["truth"]["models"], still.summary["truth"]["models"])
    assert steps.std() == pytest.approx(0.001 * np.sqrt(1000), rel=0.3)
    assert moved.summary["truth"]["plurality"]


def test_any_trial_can_be_run_again_alone():
    study = decide(Scenario(trials=4, iterations=200))
    alone = [decide(Scenario(trial=trial, iterations=200)) for trial in range(4)]
    assert study.trials.msd_db.tolist() == [one.summary["truth"]["msd_db"] for one in alone]
    assert len({one.summary["edges"] for one in alone}) > 1
    mean = np.mean([one.history.msd_phi_1 for one in alone], axis=0)
    assert np.allclose(study.history.msd_phi_1, mean, rtol=1e-12)


@pytest.mark.parametrize(("hits", "count"), [(0, 10), (7, 10), (396, 400), (5, 5)])
def test_intervals_are_wilsons(hits, count):
    expected = stats.binomtest(hits, count).proportion_ci(method="wilson")
    assert wilson_interval(hits, count) == pytest.approx(expected, abs=1e-6)


def test_blind_cooperation_and_none_both_miss():
    blind, lone = (decide(Scenario(rule=rule)) for rule in ("atc", "alone"))
    assert not blind.summary["truth"]["correct"]
    assert not lone.agreed
    assert np.array_equal(lone.w, lone.psi)
    assert lone.summary["bytes_per_agent"] == 0
    assert blind.summary["bytes_per_agent"] == 1000 * 16 * 2 * blind.summary["edges"] / 80


def test_the_observers_memory_is_bounded():
    log = Stepper(agents=3, iterations=250_001).step(250_001).simulation.history
    iterations = log.rows()[:, 0]
    assert len(iterations) < 100_002
    assert (iterations[0], iterations[-1]) == (1, 250_001)
    assert len(log.frames) <= 130
