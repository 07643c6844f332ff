"""A rule's parameters, from Python, flags and scenario.toml."""

import tomllib
from dataclasses import dataclass

import numpy as np
import pytest
from support import assert_same_bits, assert_same_files

from dm_mpi import ATC, ArrayRule, InputError, Multitask, Rule, Scenario, decide

SMALL = {"agents": 8, "iterations": 20}
SOURCE = """import dm_mpi
class Mine(dm_mpi.ArrayRule):
    gain: float = 1
    shift: float = {}
    def update(self, me, heard):
        return self.gain * me.psi + self.shift
"""


def test_an_instance_and_set_give_the_same_run():
    eta = np.float64(1) / 3
    instance = decide(Scenario(rule=Multitask(eta=eta), **SMALL))
    assert_same_bits(instance, decide(Scenario(rule="multitask", set={"eta": eta}, **SMALL)))
    assert_same_bits(instance, decide(Scenario(rule=Multitask(eta=9), set={"eta": eta}, **SMALL)))
    assert not np.array_equal(instance.w, decide(Scenario(rule="multitask", **SMALL)).w)


def test_the_stored_scenario_repeats_the_run_after_a_default_has_changed(command, tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE.format(0.25))
    words = ["--agents", "8", "--iterations", "20", "--no-report"]
    command("--rule", "mine.py:Mine", "--set", "gain=0.5", *words, "--out", "a")
    stored = tomllib.loads((tmp_path / "a/scenario.toml").read_text())
    assert stored["set"] == ["gain=0.5", "shift=0.25"]
    (tmp_path / "mine.py").write_text(SOURCE.format(7.0))
    command("--config", "a/scenario.toml", "--out", "b")
    assert_same_files(tmp_path / "a", tmp_path / "b")
    command("--config", "a/scenario.toml", "--rule", "mine.py:Mine", "--out", "c")
    assert_same_files(tmp_path / "a", tmp_path / "c")


def test_resuming_keeps_the_parameters(tmp_path):
    settings = {"out": tmp_path / "run", "checkpoint_every": 10, "no_report": True} | SMALL
    whole = decide(Scenario(rule=Multitask(eta=3), **settings))
    assert_same_bits(whole, decide(Scenario(rule=Multitask(eta=3), resume=tmp_path / "run")))
    with pytest.raises(InputError, match="set"):
        decide(Scenario(rule=Multitask(eta=4), resume=tmp_path / "run"))


@dataclass
class Scaled(ArrayRule):
    gain: float = 1.0

    def update(self, me, heard):
        return self.gain * me.psi


def test_a_dataclass_takes_its_parameters():
    for settings in ({"rule": Scaled(3)}, {"rule": Scaled, "set": ["gain=3"]}):
        result = decide(Scenario(**settings, **SMALL))
        assert np.array_equal(result.w, 3 * result.psi)


class Stubborn(Rule):
    gain: float = 1.0
    plain = 2

    def __init__(self, table=(1, 2)):
        self.gain, self.table = 1.0, table

    def update(self, me, heard):
        return me.psi


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (lambda: {"rule": Multitask(etta=1)}, "no parameter 'etta'. Did you mean eta"),
        (lambda: {"rule": Multitask(1)}, "by name"),
        (lambda: {"rule": Multitask(eta=[1])}, "eta must be a number"),
        (lambda: {"rule": "multitask", "set": ["etta=1"]}, "Did you mean eta"),
        (lambda: {"rule": "multitask", "set": ["eta=nan"]}, "eta must be a number"),
        (lambda: {"rule": "multitsak"}, "Did you mean multitask"),
        (lambda: {"rule": ATC(weights="metro")}, "must be uniform or metropolis"),
        (lambda: {"rule": Stubborn, "set": ["gain=2"]}, "would have no effect"),
        (lambda: {"rule": Stubborn, "set": ["plain=3"]}, "annotate it: `plain: int = 2`"),
        (lambda: {"rule": Stubborn([3, 4])}, "was given a table of its own"),
    ],
)
def test_what_would_not_take_effect_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        decide(Scenario(**settings(), **SMALL))
