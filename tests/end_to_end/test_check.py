"""`dm-mpi check` and `dm_mpi.check`, on fleets of many kinds with the same defaults."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from fleets import FAULTS, fleet, write_files
from support import assert_same_bits, real_file

from dm_mpi import InputError, Scenario, check, decide
from dm_mpi.cli.main import main

OFFSET = {"s1": FAULTS["s1"]}
RANDOM = np.random.default_rng(5).random((240, 20))
FLEETS = {
    "usual": (fleet(), FAULTS),
    "sound": (fleet(faults={}), {}),
    "nanoamperes": (1e-9 * fleet(), FAULTS),
    "pascals": (1e5 + 100 * fleet(), FAULTS),
    "three sensors": (fleet(size=3, faults=OFFSET), OFFSET),
    "short": (fleet(length=30, faults=OFFSET), OFFSET),
    "gaps": (fleet().mask(RANDOM < 0.3), FAULTS),
    "identical": (fleet(noise=0, offsets=0), FAULTS),
    "identical and sound": (fleet(noise=0, offsets=0, faults={}), {}),
    "constant": (5 + fleet(noise=0, offsets=0, swing=0, faults=OFFSET), OFFSET),
    "all zero": (0 * fleet(), {}),
    "noise alone": (20 + fleet(swing=0, faults=OFFSET), OFFSET),
}


@pytest.mark.parametrize("kind", FLEETS)
def test_it_names_the_faulty_and_no_others(kind):
    table, faulty = FLEETS[kind]
    result = check(table.reset_index())
    assert (result.dissenters, result.summary["doubts"]) == (list(faulty), [])
    assert result.summary["counts"]["winner"] == table.shape[1] - len(faulty)


@pytest.mark.parametrize("fault", FAULTS.values())
def test_sensors_that_fail_together_do_not_vouch_for_each_other(fault):
    faults = {f"s{k}": fault for k in range(0, 60, 6)}
    result = check(fleet(size=60, faults=faults).reset_index())
    assert set(result.dissenters) == set(faults)


def test_likeness_joins_unlike_fleets_into_one_part():
    other = fleet(size=8, faults={})[::-1].add_prefix("other ").set_index(fleet().index)
    result = check(pd.concat([fleet(size=8, faults={}), other], axis=1).reset_index(), neighbors=3)
    assert result.summary["parts"] == 1
    assert any("linked to the 3 whose readings" in note for note in result.summary["notes"])


@pytest.mark.parametrize(
    "settings", [{"link_loss": 0.3}, {"fail": ["s0@150"]}, {"delay": 2}, {"resolution": 0.5}]
)
def test_it_finds_the_same_under_other_settings(settings):
    assert check(fleet().reset_index(), **settings).dissenters == list(FAULTS)


@pytest.mark.parametrize("baseline", [None, 60])
def test_huber_overlooks_wild_readings(baseline):
    table = fleet()
    table.iloc[3::23, 10] += 500
    assert check(table.reset_index(), loss="huber", baseline=baseline).dissenters == list(FAULTS)


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (fleet(size=2, faults=OFFSET), "takes a third"),
        (fleet(length=4), "too few to judge"),
        (fleet(size=3, faults={}).mask(np.arange(240)[:, None] // 80 != range(3)), "same times"),
    ],
)
def test_it_says_when_it_cannot_tell(table, doubt):
    assert doubt in " ".join(check(table.reset_index()).summary["doubts"])


@pytest.mark.parametrize("rule", ["majority", "atc", "adaptive-weights", "exact-diffusion"])
def test_a_rule_that_hides_dissent_says_so(rule):
    result = check(fleet().reset_index(), rule=rule, resolution=0.5, distance="coefficients")
    hides = rule != "majority"
    assert (result.dissenters != list(FAULTS)) == hides
    assert ("hides those that differ" in str(result.summary["doubts"])) == hides


@pytest.mark.parametrize("rule", ["atc", "plurality"])
def test_under_run_hidden_dissent_is_a_note(rule):
    table = fleet(swing=0)
    settings = {"rule": rule, "intercept": True, "adapt": "rls", "resolution": 0.5}
    data = {name: (table[name].to_numpy(), np.empty((len(table), 0))) for name in table}
    summary = decide(Scenario(data=data, topology=nx.cycle_graph(table), **settings)).summary
    assert summary["doubts"] == []
    assert ("hides those that differ" in str(summary["notes"])) == (rule == "atc")


def test_a_file_for_each_sensor_gives_the_same(tmp_path):
    table = fleet(size=10)
    table.to_csv(tmp_path / "wide.txt")
    whole, apart = (
        check(source, baseline="2d")
        for source in (tmp_path / "wide.txt", write_files(table, tmp_path))
    )
    assert whole.dissenters == apart.dissenters == list(FAULTS)
    assert (whole.psi == apart.psi).all()


@pytest.mark.parametrize("form", ["wide", "long", "files"])
def test_the_positions_are_matched_by_the_column_that_fits(form, tmp_path):
    table = fleet(size=10)
    places = pd.DataFrame({"id": range(100, 110), "code": table.columns, "x": range(10), "y": 0})
    readings = {
        "wide": table.reset_index(),
        "long": table.reset_index().melt("time", var_name="sensor"),
        "files": write_files(table, tmp_path),
    }
    result = check(readings[form], positions=places)
    assert result.dissenters == list(FAULTS)
    assert "from 'code' in the positions" in result.summary["notes"][0]


def test_it_resumes_from_a_checkpoint(tmp_path):
    fleet().to_csv(tmp_path / "wide.csv")
    settings = {"baseline": 60, "loss": "huber", "lags": 1, "link_loss": 0.1, "no_report": True}
    whole = check(tmp_path / "wide.csv", out=tmp_path / "run", checkpoint_every=150, **settings)
    (tmp_path / "run/summary.json").unlink()
    assert_same_bits(decide(Scenario(resume=tmp_path / "run")), whole)


@pytest.mark.usefixtures("command")
def test_the_command_on_noaa(tmp_path, capsys):
    readings, stations = real_file("noaa/tmax.csv"), real_file("noaa/stations.csv")
    words = ["check", readings, "--positions", stations, "--out", tmp_path, "--no-report", "--json"]
    assert main(list(map(str, words))) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["decision"] == pytest.approx([1, 0], abs=0.5)
    assert (summary["memory"], summary["doubts"]) == (183, [])
    assert 3 < summary["resolution"] < 7
    assert len(summary["dissenters"]) <= 2


@pytest.mark.usefixtures("command")
def test_it_needs_readings(capsys):
    assert main(["check"]) == 2
    assert "needs a table of readings" in capsys.readouterr().err
    with pytest.raises(InputError, match="one sensor"):
        check({"agent": ["a"] * 9, "level": np.arange(9.0)})
