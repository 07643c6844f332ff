"""Other worlds than the paper's have the statistics that they promise."""

import sys

import networkx as nx
import numpy as np
import pytest
from support import Stepper, assert_same_bits

from dm_mpi import InputError, RunError, Scenario, decide
from dm_mpi.cli import flags


def samples(count=4000, **settings):
    """One agent's d − u w°, and u."""
    run, rows = Stepper(agents=200, models=1, rule="alone", **settings), []
    for _ in range(count // 200):
        rows.append(run.step().simulation.block.sample[:200].copy())
    d, u = np.concatenate(rows)[:, 0], np.concatenate(rows)[:, 1:]
    return d - u @ run.simulation.source.observed.models[0], u


def test_chosen_models_and_exact_observers_hold_in_every_trial():
    scenario = flags.parse(["--observers", "41,39", "--true-models", "1,0;0,1", "--trials", "4"])
    result = decide(Scenario(**vars(scenario) | {"rule": "plurality", "iterations": 500}))
    assert result.summary["truth"]["observers"] == [41, 39]
    assert result.summary["trials"]["plurality"] == 4
    assert result.decision == pytest.approx([1, 0], abs=0.02)
    assert result.summary["truth"]["msd_own_db"] == pytest.approx(
        10 * np.log10(2 * 39 / 80), abs=0.1
    )


@pytest.mark.parametrize("topology", [None, nx.grid_2d_graph(12, 12)])
def test_regions_keep_neighbours_together(topology):
    def mixed(assign):
        simulation = Stepper(assign=assign, topology=topology).simulation
        observed = simulation.source.observed.by_agent
        ends = observed[simulation.partition.network.graph.edges]
        assert len(set(observed)) == 3
        return (ends[:, 0] != ends[:, 1]).mean()

    assert mixed("regions") < 0.3 < 0.5 < mixed("random")


def test_a_change_assigns_anew_and_keeps_the_numbers():
    run = Stepper(observers=(12, 8), change_at=5)
    before = run.step(4).simulation.source.observed.by_agent.copy()
    after = run.step().simulation.source.observed.by_agent
    assert np.bincount(after).tolist() == [12, 8]
    assert (before != after).any()


def test_each_agent_learns_its_own_model_within_the_spread():
    result = decide(Scenario(rule="alone", models=1, spread=0.3, agents=200))
    assert result.psi.std(axis=0) == pytest.approx([0.3, 0.3], rel=0.15)
    assert result.summary["truth"]["msd_own_db"] == pytest.approx(10 * np.log10(0.01 * 0.03), abs=1)
    assert result.history.msd_own.iloc[-1] < result.history.msd_w.iloc[-1] / 100


def test_noise_impulses_and_correlation():
    assert samples(noise="0.5,1.5")[0].var() == pytest.approx(1, rel=0.1)
    assert (np.abs(samples(noise=1e-2, impulses=0.1)[0]) > 0.5).mean() == pytest.approx(
        0.087, abs=0.02
    )
    u = samples(correlation=0.8, dim=3)[1]
    assert np.corrcoef(u.T)[0] == pytest.approx([1, 0.8, 0.64], abs=0.04)


def uniform_samples(agent, iterations, model, random):
    u = random.uniform(-2, 2, (len(iterations), len(model)))
    return u @ model + 0.1 * random.laplace(size=len(iterations)), u


def test_a_function_makes_the_samples_with_trials_and_msd_intact():
    world = {"samples": uniform_samples, "agents": 12, "rule": "plurality", "change_at": 150}
    result = decide(Scenario(**world, trials=2, iterations=650))
    assert result.trials.plurality.all()
    assert (result.trials.msd_db < -35).all()
    assert result.trials.msd_db.nunique() == 2


def test_its_samples_do_not_depend_on_batches_or_checkpoints(tmp_path):
    world = {"samples": f"{__file__}:uniform_samples", "agents": 6, "iterations": 250}
    whole = decide(Scenario(**world))
    assert_same_bits(whole, decide(Scenario(**world, checkpoint_every=37, out=tmp_path)))
    assert_same_bits(whole, decide(Scenario(resume=tmp_path, no_report=True)))


def counting(agent, iterations, model, random):
    return iterations, np.full((len(iterations), 1), 0.5)


@pytest.mark.parametrize("batches", [[1], [101], [100, 1], [1] * 102, [37, 64, 100]])
def test_every_iteration_gets_its_own_sample_wherever_a_batch_ends(batches):
    run = Stepper(samples=f"{__file__}:counting", agents=2, models=1, dim=1, rule="alone")
    for count in batches:
        run.step(count)
        assert run.simulation.block.sample[:2].tolist() == [[run.iteration, 0.5]] * 2


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda *_: 1 / 0, r"test_worlds.py:\d+: ZeroDivision"),
        (lambda *_: sys.exit(0), r"test_worlds.py:\d+: SystemExit"),
        (lambda *_: [1, 2], "must return d"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(RunError, match=message):
        decide(Scenario(samples=function))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"observers": "41,x"}, "whole numbers"),
        ({"observers": "41,39", "agents": 50}, "makes it 80"),
        ({"observers": "4,3", "topology": nx.path_graph(5)}, "adds up to 7"),
        ({"observers": "4,3,1", "true_models": "1;2"}, "a number for each"),
        ({"true_models": "1,0;1"}, "one length"),
        ({"noise": "2,1"}, "least and the greatest"),
        ({"samples": f"{__file__}:countin"}, "no function 'countin'. Did you mean counting"),
        ({"samples": "math:pi"}, "must be a function"),
        ({"spread": 1, "data": "a.csv"}, "for simulated data"),
    ],
)
def test_contradictions_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        decide(Scenario(**settings))


def test_a_world_can_be_run_again_from_its_folder(tmp_path):
    world = {"observers": [7, 5], "true_models": np.eye(2), "noise": (0.1, 0.2), "spread": 0.01}
    first = decide(Scenario(**world, iterations=50, out=tmp_path, no_report=True))
    assert_same_bits(first, decide(flags.parse(["--config", str(tmp_path / "scenario.toml")])))
