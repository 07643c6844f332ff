"""A run by hand, and whole trajectories."""

import networkx as nx
import numpy as np
import pytest
from support import Stepper, assert_same_bits, regression_data

from dm_mpi import InputError, Scenario, Simulation, decide
from dm_mpi.engine.watching import summary_so_far


@pytest.mark.parametrize("settings", [{}, {"mobile": True, "link_loss": 0.1}], ids=str)
def test_steps_give_the_bits_and_the_trajectory_of_a_whole_run(settings):
    scenario = Scenario(agents=20, iterations=60, record="psi,w", **settings)
    whole, simulation = decide(scenario), Simulation(scenario)
    assert not simulation.w.any()
    for count in (1, 9, 27):
        simulation.advance(count)
        assert np.array_equal(simulation.w, whole.trajectories["w"][simulation.iteration - 1])
        assert np.array_equal(simulation.psi, whole.trajectories["psi"][simulation.iteration - 1])
    assert simulation.result().trajectories["w"].shape == (37, 20, 2)
    assert_same_bits(simulation.advance(23).result(), whole)


@pytest.mark.parametrize("resolution", [0.5, "auto"])
def test_a_watcher_is_told_no_resolution_that_the_agents_do_not_hold(resolution):
    run = Stepper(rule="plurality", agents=5, resolution=resolution).step(3)
    assert summary_so_far(run.simulation)["resolution"] == (0.5 if resolution == 0.5 else None)


def test_it_goes_past_the_default_length_but_not_past_the_data():
    assert Simulation(Scenario(agents=5)).advance(1200).result().summary["iterations"] == 1200
    data = regression_data([[1.0]] * 3, 30)
    simulation = Simulation(Scenario(topology=nx.path_graph(3), data=data))
    assert simulation.advance(100).advance().iteration == 30


def test_trajectories_outlive_a_checkpoint(tmp_path):
    scenario = Scenario(
        agents=6, iterations=50, record=["agreement"], checkpoint_every=20, out=tmp_path
    )
    whole = decide(scenario).trajectories["agreement"]
    decide(Scenario(resume=tmp_path, no_report=True))
    assert np.array_equal(np.load(tmp_path / "trajectories.npz")["agreement"], whole)


def test_what_would_not_fit_is_refused_beforehand():
    with pytest.raises(InputError, match=r"--record w, for 100,000 agents .* GiB"):
        decide(Scenario(agents=100_000, iterations=10**7, record="w"))
