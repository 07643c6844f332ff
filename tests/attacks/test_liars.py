"""Liars under every rule: who is judged, what the attacks do, and that no message ends a run."""

import json
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from attacks.runs import LIARS, MODELS, honest, run
from support import STRONGEST, assert_same_bits, regression_data

from dm_mpi import ATC, Attack, InputError, RunError, Scenario, check, decide
from dm_mpi.agents import rules
from dm_mpi.attacks import ATTACKS
from dm_mpi.attacks.messages import LiarMessages
from dm_mpi.cli.main import main
from dm_mpi.formats.folder import read_record

RULES = [{"rule": name, "anchor": 1 if name == "anchor" else None} for name in rules.RULES]


class Harmless(Attack):
    def lie(self, messages):
        pass


class AnyBits(Attack):
    """Now and then, a number is replaced by any bit pattern, or by a small whole number."""

    def lie(self, messages):
        for name in messages.fields:
            values = messages[name]
            chance, draw = np.split(messages.random(2 * values[0].size), 2, axis=1)
            anything = ((draw * 2**53).astype(np.uint64) << np.uint64(11)).view(np.float64)
            wild = np.where(chance < 0.01, anything, np.floor(draw * 40) - 5)
            values[:] = np.where(chance < 0.1, wild, values.reshape(wild.shape)).reshape(
                values.shape
            )


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["rule"])
def test_liars_that_tell_the_truth_change_nothing(rule):
    lied, sound = (
        run(**rule, iterations=60, **who) for who in ({"attack": Harmless}, {"liar": ()})
    )
    assert (lied.w == sound.w).all()


@pytest.mark.parametrize(
    "settings",
    [
        *RULES,
        {"rule": STRONGEST, "iterations": 15},
        {"rule": "plurality", "until_settled": True, "link_loss": 0.2},
        {"rule": "plurality", "thrifty": True, "delay": 1},
        {"rule": "plurality", "resolution": "auto", "distance": "prediction"},
        {"rule": "signed", "resolution": "auto", "distance": "prediction"},
        {"rule": "majority", "topology": None, "mobile": True},
    ],
    ids=lambda settings: " ".join(map(str, settings.values()))[-30:],
)
@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_no_message_ends_a_run(settings):
    for attack in (*ATTACKS, AnyBits):
        result = run(**{"iterations": 40} | settings, attack=attack)
        told_to_stop = attack is AnyBits or attack == "flood"
        assert result.summary["ended"] == "finished" or (
            told_to_stop and "until_settled" in settings
        )
        assert np.isfinite(result.w).all()
        assert len(result.table) == 30
        assert "4 agents lied" in repr(result)


@pytest.mark.parametrize("rule", ["plurality", "signed"])
@pytest.mark.parametrize("adapt", ["rls", "lms"])
@pytest.mark.slow
def test_no_reading_ends_a_check(rule, adapt):
    weather = np.sin(np.arange(60) / 5)[:, None] + np.random.default_rng(0).normal(0, 0.1, (60, 8))
    readings = pd.DataFrame(weather, columns=list("abcdefgh"))
    for attack in (AnyBits, "flood"):
        result = check(readings, rule=rule, adapt=adapt, liars=3, attack=attack)
        assert np.isfinite(result.w).all()
        assert len(result.summary["liars"]) == 3


class Extreme(Attack):
    """Properly signed, with the largest numbers that a vote may hold."""

    def lie(self, messages):
        votes, due = messages["votes"], messages.iteration // 32 * 32
        votes[:] = 0
        for row, liar in enumerate(messages.sender):
            sizes = (-1.0) ** (liar // np.arange(1, votes.shape[2] - 12))
            votes[row, 0] = messages.vote(liar, due, 1e50 * sizes)


@pytest.mark.parametrize(
    "settings",
    [
        {"attack": Extreme, "resolution": "auto", "distance": "prediction", "liar": range(20)},
        {"attack": "flood", "rule": "atc"},
        {"attack": AnyBits, "rule": "plurality"},
    ],
    ids=["extreme votes", "flood", "any bits"],
)
@pytest.mark.slow
def test_what_liars_leave_can_be_written_and_read(tmp_path, settings):
    result = run(**settings, iterations=50, out=tmp_path)
    assert read_record(tmp_path).summary["liars"] == result.summary["liars"]
    assert "A liar" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("settings", "point"),
    [
        ({"rule": "plurality", "attack": "stubborn"}, [5, 5]),
        ({"rule": "plurality", "attack": "stubborn", "set": {"far_point": -3}}, [-3, -3]),
        ({"rule": "plurality", "attack": "runner-up"}, MODELS[1]),
        ({"rule": "plurality", "attack": "bridge"}, [0.5, 0.5]),
        ({"rule": "plurality", "attack": "forge", "liar": [9]}, MODELS[1]),
    ],
)
def test_attacks_do_take_over_a_rule_without_signatures(settings, point):
    # Agent 0 is the root, and all but its neighbours have its word through others.
    result = run(**{"liar": [0]} | settings)
    assert np.allclose(result.decision, point)
    assert result.summary["doubts"]


def test_a_forged_stamp_takes_over_from_the_anchor():
    anchor = int(np.flatnonzero(run(iterations=1).table.eval("observed_model == 1 > liar"))[0])
    assert run(rule="anchor", anchor=anchor, attack=Harmless).summary["truth"]["correct"]
    assert not run(rule="anchor", anchor=anchor, attack="forge").summary["truth"]["correct"]


def test_a_mute_liar_hides_the_counts_below_it():
    line = {"topology": nx.path_graph(30), "rule": "plurality", "liar": [20]}
    counts = run(**line, attack="mute").summary["counts"]
    assert counts["winner"] + counts["runner_up"] == 20


def test_the_verdict_is_on_the_honest_agents_largest_part():
    result = run(topology=nx.path_graph(30), liar=[4], attack="mute", mu=0.04, iterations=300)
    judged = result.table[5:]
    assert result.summary["truth"]["observers"] == judged.observed_model.value_counts().tolist()
    assert result.dissenters == judged.agent[judged.observed_model == 2].tolist()
    assert [part["agents"] for part in result.summary["part_decisions"]] == [25, 4]
    errors = ((result.w[5:] - MODELS[0]) ** 2).sum(axis=1)
    assert result.history.msd_w.iloc[-1] == pytest.approx(errors.mean())
    assert "Without the liars" in repr(result)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rule": "majority", "attack": "forge"}, "has no votes, counts or root"),
        ({"rule": "atc", "attack": "mute"}, "simply silent"),
        ({"rule": "alone"}, "no way to lie"),
        ({"attack": "bridge", "true_models": [[1, 0]], "observers": [30]}, "no runner-up"),
    ],
)
def test_an_attack_without_a_meaning_says_so(settings, words):
    assert words in repr(run(**settings, iterations=5))


def test_on_recorded_data():
    data = regression_data([[1, 0]] * 9 + [[0, 1]] * 3, 150)
    settings = {"data": data, "topology": nx.circulant_graph(12, [1, 2]), "adapt": "rls"}
    result = decide(Scenario(**settings, rule="signed", liar=["0", "5"], attack="runner-up"))
    assert np.allclose(result.decision, [1, 0], atol=0.03)
    assert result.dissenters == ["9", "10", "11"]
    assert "No true model is known" in repr(result)


def test_picked_liars_differ_by_trial_grow_with_their_number_and_spare_the_anchor():
    def picked(**settings):
        return set(run(liar=(), iterations=1, **settings).summary["liars"])

    assert set() == picked(liars=0, attack="flood") < picked(liars=3) < picked(liars=8)
    assert len(picked(liars=8)) == 8
    assert picked(liars=8) != picked(liars=8, trial=1)
    assert len(picked(liars=29, rule="anchor", anchor=5) - {"5"}) == 29


def test_each_of_several_trials_has_its_own_liars():
    settings = {"rule": "multitask", "liar": (), "liars": 3, "attack": "flood", "iterations": 30}
    alone = run(**settings, trial=2).summary["truth"]["msd_db"]
    assert run(**settings, trials=3).trials.msd_db[2] == alone


def test_a_rule_that_a_message_breaks_goes_on_and_says_so():
    class Brittle(ATC):
        def update(self, me, heard):
            return heard.psi[:1].mean(axis=0) if heard.psi.max() < 4 else 1 / 0

    settings = {"rule": Brittle, "iterations": 5, "liar": [0]}
    assert "failed for 6 of the honest agents, first at iteration 1" in repr(run(**settings))
    with pytest.raises(RunError, match="ZeroDivisionError"):
        run(**settings, set={"stop_on_failure": True})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"liars": 3}, "only one of the two"),
        ({"liar": (), "attack": "flood"}, "Add --liars"),
        ({"liar": (), "liars": 30}, "no honest agent"),
        ({"liar": range(1, 30), "fail": ["0@5"]}, "no honest agent"),
        ({"liar": ["x"]}, "no agent named 'x'"),
        ({"attack": "sulk"}, "one of stubborn"),
        ({"attack": "missing.py:Mine"}, "no file missing.py"),
        ({"attack": ATC}, "subclass of dm_mpi.Attack"),
        ({"attack": Attack}, "has no method lie"),
        ({"rule": "anchor", "anchor": 0}, "anchor"),
        ({"ranks_per_agent": 2}, "whole messages"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        run(**settings)


def test_a_lie_with_the_wrong_arguments_is_told_the_right_ones():
    class Short(Attack):
        def lie(self):
            pass

    with pytest.raises(RunError, match=r"Short.lie\(\) takes 1 .* method of \(self, messages\)"):
        run(attack=Short, iterations=5)


def test_a_lie_may_be_any_callable():
    class Partial(Attack):
        lie = staticmethod(partial(LiarMessages.claim, point=5))

    own, listed = (run(attack=kind, rule="atc", iterations=30) for kind in (Partial, "stubborn"))
    assert np.array_equal(own.w, listed.w)


@pytest.mark.slow
def test_a_users_file_its_parameter_its_mistake_and_the_report(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "import dm_mpi\nclass Mine(dm_mpi.Attack):\n    field: str = 'w'\n"
        "    def lie(self, messages):\n        messages[self.field] = 7\n"
    )
    flags = (
        f"run --rule plurality --liar 0 --iterations 60 --attack {tmp_path}/mine.py:Mine".split()
    )
    assert main([*flags, "--out", str(tmp_path / "run")]) == 0
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["liars"], summary["decision"]) == (["0"], [7, 7])
    assert "A liar" in (tmp_path / "run/report.html").read_text()
    assert main([*flags, "--set", "field=x", "--out", str(tmp_path / "wrong")]) == 1
    assert "mine.py:5: KeyError" in capsys.readouterr().err


@pytest.mark.parametrize("attack", ["runner-up", "equivocate"])
def test_a_checkpoint_loses_nothing(tmp_path, attack):
    nx.write_graphml(nx.circulant_graph(30, [1, 2, 5]), tmp_path / "ring.graphml")
    settings = {"topology": tmp_path / "ring.graphml", "attack": attack, "drift": 0.002}
    settings |= {"link_loss": 0.2, "no_report": True}
    whole = run(**settings, iterations=100, out=tmp_path / "run", checkpoint_every=70)
    assert whole.summary["equivocators"] == (
        list(map(str, LIARS)) if attack == "equivocate" else []
    )
    (tmp_path / "run/summary.json").unlink()
    assert_same_bits(decide(Scenario(resume=tmp_path / "run")), whole)
    assert len(honest(whole)) == 26
