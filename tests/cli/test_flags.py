"""Flags, TOML and Python describe the same runs, and bad ones get one clear message."""

import json
import re
from dataclasses import fields

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, assert_same_bits, assert_same_files, regression_data

import dm_mpi
from dm_mpi import InputError, Scenario, decide
from dm_mpi.cli import flags
from dm_mpi.scenario import HEADINGS, OPTIONS

RING = str(ROOT / "topologies/ring.graphml")


def test_a_run_writes_its_folder_and_says_what_happened(command, tmp_path):
    out = command().out
    (folder,) = (tmp_path / "runs").iterdir()
    assert re.match(r"The network of 80 agents agreed at iteration \d+ of 1,000 on \(", out)
    assert f"runs/{folder.name}" in out
    files = {"summary.json", "agents.csv", "history.csv", "scenario.toml", "report.html"}
    assert files <= {path.name for path in folder.iterdir()}
    table = pd.read_csv(folder / "agents.csv", dtype=str)
    assert np.array_equal(table[["w_1", "w_2"]].map(float), decide(Scenario()).w)


def test_json_is_printed_alone_and_quiet_prints_nothing(command, tmp_path):
    printed = json.loads(command("--json", "--no-report", "--out", "a").out)
    assert printed == json.loads((tmp_path / "a/summary.json").read_text())
    assert not (tmp_path / "a/report.html").exists()
    assert command("--quiet", "--iterations", "5") == ("", "")


@pytest.mark.parametrize(
    "words",
    [
        "--mobile --rule anchor --anchor 3 --fail 5@20 --drift --link-loss 0.1",
        f"--topology {RING} --resolution 0.3 --adapt rls --trials 2 --trial 5",
    ],
)
def test_the_stored_scenario_runs_it_again(command, tmp_path, words):
    command(*words.split(), "--iterations", "60", "--out", "first")
    command("--config", "first/scenario.toml", "--out", "again")
    assert_same_files(tmp_path / "first", tmp_path / "again")


def test_flags_override_a_config_and_what_would_contradict_them(tmp_path):
    (tmp_path / "graph.txt").write_text("a b\n")
    path = tmp_path / "settings.toml"
    path.write_text('topology = "graph.txt"\nseed = 4\n[tuning]\ncluster-test = "psi"\nbeta = 2\n')
    scenario = flags.parse(["--config", str(path), "--resolution", "3"])
    graph = str(tmp_path / "graph.txt")
    assert scenario == Scenario(topology=graph, seed=4, cluster_test="psi", resolution=3)


@pytest.mark.parametrize(
    ("text", "rule", "kept"),
    [
        ("until_settled = true", "plurality", {"until_settled": True}),
        ("until_settled = true", "atc", {}),
        ("set = 'eta=7'", "multitask", {"set": "eta=7"}),
        ("rule = 'multitask'\nset = 'eta=7'", "atc", {}),
        ("rule = 'anchor'\nanchor = 3", "atc", {}),
        ("rule = 'plurality'\nuntil_settled = true", "majority", {}),
        ("rule = 'plurality'\nuntil_settled = true", "dm_mpi:Plurality", {"until_settled": True}),
        ("rule = 'gone.py:Old'\nuntil_settled = true", "plurality", {"until_settled": True}),
        (
            "rule = 'multitask'\nliars = 2\nset = ['eta=7', 'far_point=3']",
            "signed",
            {"liars": 2, "set": "far_point=3"},
        ),
    ],
)
def test_another_rule_takes_from_a_config_only_what_was_for_its_old_one(tmp_path, text, rule, kept):
    (path := tmp_path / "settings.toml").write_text(text)
    assert flags.parse(["--config", str(path), "--rule", rule]) == Scenario(rule=rule, **kept)


def test_help_gives_every_setting_under_its_group(command):
    text = command("--help").out
    for field in fields(Scenario):
        assert f"  --{field.name.replace('_', '-')}" in text
    for heading, options in HEADINGS.items():
        section = text.split(f"\n{heading}:\n")[1].split("\n\n")[0]
        assert all(f"  --{name.replace('_', '-')}" in section for name in options)
    assert "(default: 0.005)" in " ".join(text.split())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--agnets 5", "Did you mean --agents"),
        ("--agents many", "--agents: invalid int"),
        ("--agents 0", "--agents must be at least 1"),
        ("--agents 2", "--models 3 is more models than the 2 agents"),
        ("--agents 99999999", "past the limit"),
        ("--agents 9000000 --dim 100000", "GiB of memory"),
        ("--models 12", "--separation 1 cannot be met"),
        ("--separation 3", "--separation 3 cannot be met"),
        ("--mu nan", "--mu must be a number"),
        ("--mu 5", "diverged"),
        ("--link-loss 1.5", "--link-loss must be at most 1"),
        ("--rule best", "--rule must be one of"),
        ("--rule anchor", "needs --anchor"),
        ("--rule anchor --anchor 80", "no agent named '80'"),
        ("--rule anchor --anchor 007", "no agent named '007'"),
        ("--anchor 3", "Add --rule anchor"),
        ("--until-settled", "needs --rule plurality"),
        ("--fail 3", "such as --fail 12@300"),
        ("--fail x@3", "no agent named 'x'"),
        ("--resolution 1 --beta 2", "Give one of them"),
        ("--neighbors 3", "Add --positions"),
        ("--topology nowhere.gml", "nowhere.gml"),
        (f"--topology {RING} --agents 5", "Leave --agents out"),
        (f"--topology {RING} --mobile", "Leave out --topology"),
        ("--target wind", "Add --data"),
        ("--data x.csv --trials 3", "--trials is for simulated data"),
        ("--data {agent}.csv --target d --intercept", "no agent has a file"),
        ("--ranks-per-agent 2", "needs a multiple of 2 ranks"),
        ("--ranks-per-agent 3", "more than the model's 2 coordinates"),
        ("--ranks-per-agent 2 --adapt rls", "cannot slice"),
        ("--config nowhere.toml", "nowhere.toml"),
        ("--resume nowhere", "there is no scenario.toml"),
        ("--out /proc/none", "Give --out a folder that you can write to"),
        ("-n 0", "-n must be at least 1"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(command, tmp_path, words, message):
    out, err = command(*words.split(), status=2)
    assert message in err
    assert (out, err.count("\n")) == ("", 1)
    assert not list(tmp_path.glob("runs/*"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agnets = 3", "Did you mean agents"),
        ("agents = 'ten'", "agents must be a whole number"),
        ("mobile = 'yes'", "mobile must be true or false"),
        ("data = [1]", "data must be a path"),
        ("format = 2", "Upgrade dm_mpi"),
        ("seed = 1\nmu = 0,5", "line 2"),
    ],
)
def test_a_bad_config_is_named(command, tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    err = command("--config", "bad.toml", status=2).err
    assert "bad.toml" in err
    assert message in err


def test_an_earlier_run_is_kept_unless_asked(command, tmp_path):
    command("--out", "a", "--iterations", "5")
    assert "--overwrite" in command("--out", "a", status=2).err
    command("--out", "a", "--overwrite", "--models", "12", status=2)
    assert json.loads((tmp_path / "a/summary.json").read_text())["iterations"] == 5


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=500, deadline=None, derandomize=True, database=None)
@given(st.dictionaries(st.sampled_from(list(OPTIONS)), ANYTHING, max_size=3))
def test_any_settings_give_a_scenario_or_our_own_error(values):
    try:
        scenario = Scenario(**values)
    except InputError:
        return
    assert Scenario(**{name: getattr(scenario, name) for name in OPTIONS}) == scenario


def test_python_takes_a_graph_and_a_frame_or_arrays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = nx.relabel_nodes(nx.path_graph(4), dict(enumerate("dcba")))
    pairs = dict(zip("dcba", regression_data([(1, 2)] * 3 + [(0, 0)], 900).values(), strict=True))
    frame = pd.concat(
        pd.DataFrame({"agent": name, "y": d, "p": u[:, 0], "q": u[:, 1]})
        for name, (d, u) in pairs.items()
    )
    common = {"topology": graph, "rule": "plurality"}
    by_name = {"a": 0.01, "b": 0.02, "c": 0.03, "d": 0.04}
    result = decide(Scenario(data=frame, target="y", regressors=["p", "q"], mu=by_name, **common))
    other = decide(Scenario(data=pairs, mu=np.array([0.04, 0.03, 0.02, 0.01]), **common))
    assert result.table.equals(other.table)
    assert (result.names, result.dissenters) == (list("dcba"), ["a"])
    assert result.decision == pytest.approx([1, 2], abs=0.05)
    assert "agreed" in repr(result)
    assert result._repr_html_().count("<img") == len(result.figures()) > 1
    assert result.folder is None
    assert not list(tmp_path.iterdir())


def test_a_built_in_class_is_its_named_rule():
    by_class, by_name = (decide(Scenario(rule=r, iterations=50)) for r in (dm_mpi.ATC, "atc"))
    assert_same_bits(by_class, by_name)


def test_disconnected_parts_decide_separately():
    graph = nx.disjoint_union_all([nx.complete_graph(6), nx.complete_graph(5), nx.empty_graph(1)])
    summary = decide(Scenario(topology=graph, rule="plurality")).summary
    assert "its 3 parts decide separately" in summary["notes"][0]
    found = [(part["first"], part["agents"], part["agreed"]) for part in summary["part_decisions"]]
    assert found == [("0", 6, True), ("6", 5, True), ("11", 1, True)]


def test_step_sizes_in_a_series_go_by_name():
    assert Scenario(mu=pd.Series({"b": 0.1, "a": 0.2})).mu == {"a": 0.2, "b": 0.1}


def test_a_matrix_is_not_taken_for_a_graph():
    with pytest.raises(InputError, match="from_numpy_array"):
        decide(Scenario(topology=np.ones((3, 3))))


def test_what_had_no_effect_is_told():
    graph = nx.disjoint_union(nx.path_graph(4), nx.path_graph(2))
    notes = decide(Scenario(topology=graph, rule="anchor", anchor=0, change_at=5000)).summary[
        "notes"
    ]
    assert "never reached 2 of the agents" in notes[1]
    assert notes[2] == "The run ended before --change-at 5000 could act."
