"""`check` gives the same bits on any number of ranks."""

import pytest
from end_to_end.mpi.collective import WORLD
from fleets import FAULTS, fleet, write_files
from support import assert_same_bits

from dm_mpi import InputError, Scenario, check, decide

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120)]
TABLE = fleet(size=10, length=100)


@pytest.mark.parametrize(
    "settings",
    [{}, {"baseline": "1d", "loss": "huber", "lags": 1, "link_loss": 0.2, "fail": ["s0@70"]}],
)
def test_from_one_table(settings):
    table = TABLE.reset_index()
    assert_same_bits(check(table, WORLD, **settings), check(table, **settings))


def test_from_a_file_for_each_sensor(tmp_path_factory):
    pattern = write_files(TABLE, tmp_path_factory.mktemp("own")) if WORLD.rank == 0 else None
    pattern = WORLD.bcast(pattern)
    result = check(pattern, WORLD, memory="12h")
    assert result.dissenters == list(FAULTS)
    assert_same_bits(result, check(pattern, memory="12h"))
    with pytest.raises(InputError, match="leaves too few"):
        check(pattern, WORLD, baseline="9d")


def test_a_sample_of_a_larger_network():
    scenario = Scenario(rule="plurality", resolution="auto", agents=150, iterations=120)
    assert_same_bits(decide(scenario, WORLD), decide(scenario))
