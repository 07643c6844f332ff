"""Rules that are written for many agents at once."""

import textwrap

import networkx as nx
import numpy as np
import pytest
from agents.rules.busy import WORLDS, Busy, BusyAgent
from support import Stepper, assert_same_bits, level_data

from dm_mpi import ArrayRule, InputError, RunError, Scenario, decide
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import RunContext
from dm_mpi.engine.trials import Totals, run_trials

SMALL = {"agents": 10, "iterations": 25}


class Diffusion(ArrayRule):
    sends = ("psi",)
    keeps = {"phi": ("M",)}
    adapts_from = "w"

    def update(self, me, heard):
        me.phi = heard.mean(heard.psi)
        return me.phi


@pytest.mark.parametrize("world", [*WORLDS[:2], {"adapt": "rls"}])
def test_diffusion_has_the_bits_of_atc(world):
    ours, atc = (decide(Scenario(rule=rule, **SMALL | world)) for rule in (Diffusion, "atc"))
    assert np.array_equal(ours.w, atc.w)
    assert ours.summary["bytes_per_agent"] == atc.summary["bytes_per_agent"]


@pytest.mark.parametrize("world", WORLDS)
def test_both_kinds_of_rule_see_the_same(world):
    many, one = (decide(Scenario(rule=rule, **SMALL | world)) for rule in (Busy, BusyAgent))
    assert many.w == pytest.approx(one.w, rel=1e-9)
    assert many.summary["bytes_per_agent"] == one.summary["bytes_per_agent"]


@pytest.mark.parametrize("world", WORLDS)
def test_a_trial_in_a_block_has_the_bits_that_it_has_alone(world):
    together = decide(Scenario(rule=Busy, trials=3, **SMALL | world)).trials
    alone = decide(Scenario(rule=Busy, trials=1, trial=2, **SMALL | world)).trials
    assert together[2:].reset_index(drop=True).equals(alone)


def test_trials_share_their_calls():
    rows = []

    class Counting(Diffusion):
        def prepare(self, me):
            rows.append(len(me))

    decide(Scenario(rule=Counting, trials=7, **SMALL))
    assert rows.count(70) == 25


@pytest.mark.parametrize("world", [WORLDS[2], WORLDS[4]])
def test_a_run_resumes_with_the_same_bits(world, tmp_path):
    settings = {"rule": Busy, "no_report": True, "out": tmp_path / "run"} | SMALL | world
    whole = decide(Scenario(checkpoint_every=10, **settings))
    resumed = decide(Scenario(rule=Busy, resume=tmp_path / "run"))
    assert "Resumed after iteration 20." in resumed.summary["notes"]
    assert_same_bits(resumed, whole)


def test_w_starts_from_zero():
    class Still(ArrayRule):
        def update(self, me, heard):
            return me.w

    result = decide(Scenario(rule=Still, **SMALL))
    assert result.psi.all()
    assert not result.w.any()


def test_reductions_match_numpy_at_a_hub():
    graph = nx.star_graph(40)

    class Checked(ArrayRule):
        keeps = {"table": (2, "M"), "middle": (2, "M"), "lowest": (), "votes": ()}
        sends = ("table",)

        def prepare(self, me):
            me.table = me.normal((2, "M"))

        def update(self, me, heard):
            me.middle, me.lowest = heard.median(heard.table), heard.min(heard.index)
            me.votes = heard.sum(heard.index > 0)
            return heard.max(np.where(heard.own[:, None], -np.inf, heard.table[:, 0]))

    run = Stepper(rule=Checked, topology=graph).step()
    for k in graph:
        table = run["table"][[k, *graph[k]]]
        assert np.array_equal(run["middle"][k], np.median(table, axis=0))
        assert np.array_equal(run["w"][k], table[1:, 0].max(axis=0))
    assert not run["lowest"].any()
    assert run["votes"].tolist() == [40] + [1] * 40


def trials_of(**settings):
    run = RunContext(lambda: Scenario(**settings), Communicator(), settings["rule"])
    return list(run_trials(run, run.problem, range(6), lambda: False))


@pytest.mark.parametrize("diverges", [True, False])
def test_a_trial_that_fails_harms_no_other_in_its_block(diverges):
    class Unlucky(Diffusion):
        def prepare(self, me):
            unlucky = (me.random() < 0.08) & (me.iteration == 7)
            assert diverges or not unlucky.any()
            me.psi[unlucky] = 1e200

    trials, sound = (trials_of(rule=rule, trials=6, **SMALL) for rule in (Unlucky, Diffusion))
    failed = [trial.failure is not None for trial in trials]
    assert 0 < sum(failed) < 6
    totals = Totals(25)
    for number, (trial, expected) in enumerate(zip(trials, sound, strict=True)):
        totals.add(trial)
        if trial.failure:
            assert trial.failure.diverged == diverges
            assert f"iteration 7 of trial {number}" in str(trial.failure)
        else:
            assert np.array_equal(trial.history, expected.history, equal_nan=True)
    assert np.isnan(totals.table()["msd_db"]).tolist() == failed
    with pytest.raises(RunError, match=f"of trial {failed.index(True)}"):
        decide(Scenario(rule=Unlucky, trials=6, **SMALL))


@pytest.mark.parametrize("rule", ["atc", "multitask", "gradient-tracking"])
def test_a_step_that_is_too_large_is_a_divergence(rule):
    assert all(t.failure.diverged for t in trials_of(rule=rule, trials=6, agents=5, mu=5))


@pytest.mark.parametrize(
    ("method", "body"),
    [
        ("update", "return me.psi - me.psi.mean(axis=0)"),
        ("update", "return heard.mean(me.psi[heard.index])"),
        ("update", "return heard.mean(heard.psi) / np.abs(heard.psi).max()"),
        ("update", "return me.psi[::-1] if me.iteration % 50 == 0 else me.psi"),
        ("decide", "heard.trust = heard.index / heard.index.max()"),
        ("prepare", "me.psi = me.psi / np.linalg.norm(me.psi)"),
        ("adapt", "return me.psi - me.gradient(me.psi) / me.d.std()"),
    ],
)
def test_code_that_mixes_agents_is_refused_before_the_run(command, tmp_path, method, body):
    arguments = "me" if method in ("adapt", "prepare") else "me, heard"
    write_rule(tmp_path, f"def {method}(self, {arguments}):\n    {body}")
    err = command("--rule", "mine.py:Mine", "--out", "run", status=2).err
    assert f"mine.py:8: Mine.{method} mixes agents" in err
    assert not (tmp_path / "run").exists()


def test_mixing_is_judged_by_the_steps_and_gaps_that_the_run_can_have():
    class Hasty(Diffusion):
        def prepare(self, me):
            me.psi = me.psi * me.has_sample.all() + me.mu[0]

    assert "Hasty" not in str(decide(Scenario(rule=Hasty, **SMALL)).summary["notes"])
    recorded = {"topology": nx.path_graph(2), "data": level_data([1, 2], 9)}
    for settings in (recorded, SMALL | {"mu": np.linspace(0.01, 0.02, 10)}):
        with pytest.raises(InputError, match="prepare mixes agents"):
            decide(Scenario(rule=Hasty, **settings))


def test_a_rule_that_fails_only_on_the_made_up_network_runs_with_a_note():
    class Particular(Diffusion):
        def prepare(self, me):
            assert me.has_sample.all()

    result = decide(
        Scenario(rule=Particular, topology=nx.path_graph(2), data=level_data([1, 2], 9))
    )
    assert "compare runs on one rank and on two" in str(result.summary["notes"])


def write_rule(folder, body):
    (folder / "mine.py").write_text(
        "import dm_mpi, numpy as np\nclass Base(dm_mpi.ArrayRule):\n    sends = ('psi',)\n"
        "    keeps_per_link = {'trust': ()}\n    def update(self, me, heard):\n"
        "        return me.psi\nclass Mine(Base):\n" + textwrap.indent(body, "    ")
    )


UPDATE = "def update(self, me, heard):\n    "


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        (UPDATE + "return heard.psi", 1, "mine.py:8: Mine.update returned shape"),
        (UPDATE + "return heard.mean(me.psi)", 1, "mine.py:9: Mine.update raised ValueError: hea"),
        (UPDATE + "return heard.meen(heard.psi)", 1, "Did you mean mean?"),
        (UPDATE + "return me.gradeint(me.w)", 1, "Did you mean gradient?"),
        (UPDATE + "return me.psi / 0", 1, "mine.py:8: Mine.update left NaN"),
        (UPDATE + "me.silent = True", 1, "say `may_be_silent = True`"),
        (UPDATE + "self.seen = 1; return me.w", 1, "Declare it in `keeps`"),
        (UPDATE + "return np.random.default_rng().random(me.w.shape)", 2, "Draw only with me."),
        ("def prepair(self, me):\n    pass", 2, "mine.py:8: nothing uses Mine.prepair. Did you"),
        ("adapt_from = 'w'", 2, "Did you mean adapts_from?"),
        ("def adapt(self, me, heard):\n    pass", 2, "mine.py:8: Mine.adapt must be a method of"),
        ("keeps = {'mean': ()}\nsends = ('mean',)", 2, "a name in use"),
    ],
)
def test_a_mistake_gets_one_message(command, tmp_path, body, status, message):
    write_rule(tmp_path, body)
    err = command("--rule", "mine.py:Mine", "--trials", "3", status=status).err
    assert message in err
    assert "Traceback" not in err
    assert "Warning" not in err
