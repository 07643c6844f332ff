"""Ranks that would run different rules are refused."""

import pytest
from end_to_end.mpi.collective import WORLD

from dm_mpi import ATC, Alone, InputError, Rule, Scenario, decide

pytestmark = [
    pytest.mark.mpi(min_size=2),
    pytest.mark.timeout(120),
]
SMALL = {"agents": 8, "iterations": 5}


def scaled(gain):
    class Scaled(Rule):
        def update(self, me, heard):
            return gain * me.psi

    return Scaled


@pytest.mark.parametrize("rules", [(ATC, Alone), ("atc", Alone), (scaled(1), scaled(2))])
def test_other_classes(rules):
    with pytest.raises(InputError, match="Give every rank the same class"):
        decide(Scenario(rule=rules[WORLD.rank == 1], **SMALL), WORLD)


def test_the_same_class_made_on_each_rank():
    result = decide(Scenario(rule=scaled(2), **SMALL), WORLD)
    assert (result.w == 2 * result.psi).all()


def test_another_file_in_each_working_folder(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp(f"rank{WORLD.rank}")
    (folder / "per_folder.py").write_text(
        f"import dm_mpi\nGAIN = {1 + (WORLD.rank == 1)}\nclass Mine(dm_mpi.Rule):\n"
        "    def update(self, me, heard):\n        return GAIN * me.psi\n"
    )
    monkeypatch.chdir(folder)
    with pytest.raises(InputError, match="rank 1 has another version"):
        decide(Scenario(rule="per_folder:Mine", **SMALL), WORLD)
