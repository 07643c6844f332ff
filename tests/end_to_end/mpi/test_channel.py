"""The channel's effects give the same bits on any number of ranks, and across a checkpoint."""

import numpy as np
import pytest
from end_to_end.mpi.collective import WORLD, assert_as_in_one_process, shared_folder
from support import STRONGEST, assert_same_bits

from dm_mpi import Scenario, decide

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]

SHORT = {"iterations": 40, "mu": 0.05, "agents": 30}
ALL = {"wake": 0.8, "delay": 3, "quantize": 7, "link_noise": 0.01, "link_loss": 0.2, "burst": 4}


@pytest.mark.parametrize(
    "settings",
    [
        {"wake": 0.5},
        {"delay": 2, "rule": "atc", "iterations": 105},
        {"delay": 1, "agents": 2, "models": 2, "trials": 2},
        {"rule": "plurality", "thrifty": True},
        {"rule": "anchor", "anchor": 2, "fail": ["4@9"], **ALL},
        {"rule": STRONGEST, "agents": 9, **ALL},
    ],
    ids=lambda settings: " ".join(settings),
)
def test_same_bits(settings):
    assert_as_in_one_process(**SHORT | settings)


@pytest.mark.parametrize(
    "settings",
    [{"mobile": True, "iterations": 90}, {"rule": "plurality", "thrifty": True}],
    ids=str,
)
def test_messages_on_their_way_outlast_a_checkpoint_and_a_rewiring(tmp_path, settings):
    folder, settings = shared_folder(tmp_path) / "a", SHORT | ALL | settings
    every = settings["iterations"] * 2 // 3
    first = decide(Scenario(out=folder, checkpoint_every=every, no_report=True, **settings), WORLD)
    resumed = decide(Scenario(resume=folder, no_report=True), WORLD)
    assert resumed.summary["notes"][-1].startswith("Resumed after")
    assert_same_bits(resumed, first)
    if WORLD.rank == 0:
        assert_same_bits(decide(Scenario(**settings)), first)
        assert_same_bits(decide(Scenario(resume=folder, no_report=True)), first)


def test_a_rank_group_rounds_and_adds_noise_as_one_rank_does():
    settings = SHORT | ALL | {"dim": 9, "agents": 4, "iterations": 15}
    sliced = decide(Scenario(ranks_per_agent=WORLD.size, **settings), WORLD)
    whole = decide(Scenario(**settings))
    assert np.allclose(sliced.w, whole.w, rtol=1e-9, atol=1e-11)
    assert sliced.summary["bytes_per_agent"] == whole.summary["bytes_per_agent"]
