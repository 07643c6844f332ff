"""An ArrayRule has the same bits on any number of ranks."""

import numpy as np
import pytest
from agents.rules.busy import WORLDS, Busy
from end_to_end.mpi.collective import WORLD
from support import assert_same_bits

from dm_mpi import ATC, Multitask, RunError, Scenario, decide

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120)]
SMALL = {"agents": 12, "iterations": 20}


@pytest.mark.parametrize(
    "settings",
    [
        *({"rule": Busy} | world for world in WORLDS),
        {"rule": Busy, "trials": 7},
        {"rule": Busy, "agents": 3},
        {"rule": Multitask(eta=2), "dim": 9},
        {"rule": "adaptive-weights", "dim": 9},
        {"rule": "exact-diffusion"},
        {"rule": "gradient-tracking", "mobile": True},
        {"rule": ATC(weights="metropolis"), "link_loss": 0.2},
    ],
)
def test_same_bits(settings):
    scenario = Scenario(**SMALL | settings)
    shared = decide(scenario, WORLD)
    if WORLD.rank == 0:
        assert_same_bits(shared, decide(scenario))


def test_a_rank_group_draws_the_same_and_sums_to_rounding():
    settings = {"rule": Busy, "dim": 2 * WORLD.size + 1} | SMALL
    sliced = decide(Scenario(ranks_per_agent=WORLD.size, **settings), WORLD)
    assert np.allclose(sliced.w, decide(Scenario(**settings)).w, rtol=0, atol=1e-12)


@pytest.mark.parametrize("trials", [None, 5])
def test_a_divergence_ends_the_job_on_every_rank(trials):
    with pytest.raises(RunError, match="GradientTracking") as caught:
        decide(Scenario(rule="gradient-tracking", mu=50, agents=6, trials=trials), WORLD)
    assert caught.value.diverged
