"""Other worlds, trajectories and runs by hand, over ranks."""

import numpy as np
import pytest
from end_to_end.mpi.collective import WORLD, assert_as_in_one_process

from dm_mpi import InputError, Scenario, Simulation, decide

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]

SMALL = {"iterations": 40, "observers": (9, 7), "assign": "regions", "spread": 0.05}
DRAWS = {"impulses": 0.02, "correlation": 0.5, "noise": (0.1, 0.2)}


def laplace(agent, iterations, model, random):
    u = random.laplace(size=(len(iterations), len(model)))
    return u @ model, u


@pytest.mark.parametrize(
    "world", [DRAWS | {"change_at": 20}, {"samples": laplace}, {"loss": "logistic"}]
)
def test_the_bits_of_one_process(world):
    assert_as_in_one_process(**SMALL, **world)


def test_a_rank_group_draws_the_same_world():
    world = SMALL | DRAWS | {"dim": 2 * WORLD.size, "record": "psi"}
    sliced = decide(Scenario(**world, ranks_per_agent=WORLD.size), WORLD)
    alone = decide(Scenario(**world))
    assert np.allclose(sliced.trajectories["psi"], alone.trajectories["psi"], atol=1e-9)
    assert np.allclose(sliced.history.msd_own, alone.history.msd_own)


def test_by_hand():
    scenario = Scenario(**SMALL, record="w")
    alone = decide(scenario)
    with Simulation(scenario, WORLD) as simulation:
        assert np.array_equal(simulation.advance(10).w, alone.trajectories["w"][9])
        result = simulation.advance(30).result()
    assert np.array_equal(result.trajectories["w"], alone.trajectories["w"])
    simulation.close()
    if WORLD.size > 1:
        with pytest.raises(InputError, match="is closed"):
            simulation.result()
