"""Liars and signed votes give the same bits on any number of ranks."""

import pytest
from end_to_end.mpi.collective import WORLD, assert_as_in_one_process

from dm_mpi import Attack, InputError, RunError, Scenario, decide

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]
SMALL = {"agents": 20, "iterations": 70, "mu": 0.1, "liars": 3}


@pytest.mark.parametrize(
    "settings",
    [
        {"rule": "signed", "attack": "equivocate", "link_loss": 0.3},
        {"rule": "signed", "attack": "forge", "resolution": "auto", "distance": "prediction"},
        {"rule": "signed", "attack": "flood", "wake": 0.7, "delay": 2, "fail": ["3@30"]},
        {"rule": "plurality", "attack": "forge", "drift": 0.01, "change_at": 40},
        {"rule": "majority", "attack": "bridge", "mobile": True},
    ],
    ids=lambda settings: f"{settings['rule']} {settings['attack']}",
)
def test_same_bits(settings):
    assert_as_in_one_process(**SMALL | settings)


def test_an_attack_that_fails_ends_the_job():
    class Clumsy(Attack):
        def lie(self, messages):
            assert 5 not in messages.receiver or messages.iteration < 9

    with pytest.raises(RunError, match="the attack failed"):
        decide(Scenario(**SMALL | {"liars": 19}, attack=Clumsy), WORLD)


@pytest.mark.mpi(min_size=2)
def test_ranks_with_different_attacks_are_refused():
    class Shifted(Attack):
        shift = WORLD.rank

        def lie(self, messages):
            messages.claim(self.shift)

    with pytest.raises(InputError, match="Give every rank the same class"):
        decide(Scenario(**SMALL, attack=Shifted), WORLD)
