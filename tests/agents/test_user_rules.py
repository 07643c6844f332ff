"""Rules that users write."""

import json
import textwrap

import networkx as nx
import numpy as np
import pytest
from support import ROOT, STRONGEST, assert_same_bits, level_data

from dm_mpi import ATC, Anchor, Majority, Plurality, Rule, Scenario, decide


def test_the_example_is_short_and_finds_the_strongest_model(command, tmp_path):
    assert len((ROOT / "examples/strongest.py").read_text().splitlines()) < 40
    words = ["--agents", "12", "--trials", "2", "--iterations", "600", "--json", "--out", "a"]
    summary = json.loads(command("--rule", STRONGEST, *words).out)
    strongest = np.linalg.norm(summary["truth"]["models"], axis=1).argmax()
    assert summary["truth"]["model"] == strongest + 1
    assert summary["trials"]["correct"] == 2
    assert (tmp_path / "a/report.html").exists()


@pytest.mark.parametrize("base", [Majority, Anchor, Plurality, ATC])
def test_a_built_in_rule_gives_the_same_through_the_public_methods(base):
    class Through(base):
        def prepare(self, me):
            super().prepare(me)

        def decide(self, me, heard):
            super().decide(me, heard)

        def update(self, me, heard):
            return super().update(me, heard)

        def cluster_weights(self, me, heard, trusted):
            return np.full(len(heard), 2)

        def decision_weights(self, me, heard, alike):
            return 4 * alike

    settings = {"agents": 20, "iterations": 80, "mu": 0.05, "link_loss": 0.1}
    settings |= {"anchor": 3} if base is Anchor else {}
    through, direct = (decide(Scenario(rule=rule, **settings)) for rule in (Through, base))
    through.summary["rule"] = direct.summary["rule"]
    assert_same_bits(through, direct)


def test_a_subclass_replaces_the_weights_of_11_and_20():
    class ByIndex(Majority):
        def cluster_weights(self, me, heard, trusted):
            return heard.index + 1

        def decision_weights(self, me, heard, alike):
            return np.arange(len(heard)) == heard.own

    data = level_data([1.0, 1.1, 5.0], 50)
    result = decide(Scenario(topology=nx.path_graph(3), data=data, mu=0.2, rule=ByIndex))
    assert result.phi[:, 0] == pytest.approx([3.2 / 3, 3.2 / 3, 5], abs=1e-3)
    assert result.w[0] == result.phi[0]


def test_a_rule_hears_its_neighbours_and_nothing_else():
    graph, draws = nx.gnm_random_graph(15, 25, seed=2), []

    class Census(Rule):
        keeps = {"label": (), "table": (3, "M")}
        sends = ("label",)
        resends = ("table",)

        def prepare(self, me):
            me.label = 100 * me.iteration + me.index
            draws.extend([me.random(), me.random()])

        def decide(self, me, heard):
            assert heard.index.tolist() == sorted([me.index, *graph[me.index]])
            assert np.array_equal(heard.label, 100 * me.iteration + heard.index)
            me.label, me.table = -1, me.index  # neighbours still hear what was sent
            heard.label[:] = 0
            with pytest.raises(AttributeError):
                heard.psi  # noqa: B018
            draws.append(me.random())

        def update(self, me, heard):
            return heard.table[:, 0].max(axis=0)

    w = decide(Scenario(topology=graph, rule=Census, iterations=3)).w
    assert w[:, 1].tolist() == [max([k, *graph[k]]) for k in graph]
    assert len(set(draws)) == len(draws) == 3 * 15 * 3


UPDATE = "def update(self, me, heard):\n    "


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        (UPDATE + "return 1 / 0", 1, "mine.py:4: Mine.update raised ZeroDivisionError"),
        (UPDATE + "return me.psi[:1]", 1, "mine.py:3: Mine.update returned shape (1,)"),
        (UPDATE + "me.w = me.psi", 1, "mine.py:3: Mine.update returned None"),
        (UPDATE + "return me.psi * float('nan')", 1, "mine.py:3: Mine.update returned NaN"),
        (
            UPDATE + "me.w = [1, 2, 3]",
            1,
            "mine.py:4: Mine.update raised ValueError: me.w has shape",
        ),
        (UPDATE + "return heard.w[0]", 1, "mine.py:4: Mine.update raised AttributeError: 'w' was"),
        (UPDATE + "self.seen = 1; return me.w", 1, "Declare it in `keeps`"),
        (UPDATE + "raise SystemExit", 1, "mine.py:4: Mine.update raised SystemExit"),
        (UPDATE + "return 2 * me.w + 1", 1, "mine.py:3: Mine.update left NaN, or a number too"),
        ("def __init__(self):\n    exit(0)\n" + UPDATE + "pass", 2, "mine.py:4: SystemExit"),
        ("sends = [['psi']]\n" + UPDATE + "pass", 2, "must be a tuple of names"),
        ("keeps = {1: ()}\n" + UPDATE + "pass", 2, "must map names to shapes"),
        ("keeps = {'x': (True,)}\n" + UPDATE + "pass", 2, "must map names to shapes"),
        (UPDATE + "return (", 2, "mine.py:4"),
        ("x = undefined", 2, "mine.py:3: NameError"),
        ("def updat(self, me, heard):\n    pass", 2, "mine.py:3: nothing uses Mine.updat. Did"),
        ("pass", 2, "Mine has no method update"),
        ("sends = 'psi'\n" + UPDATE + "pass", 2, "must be a tuple of names"),
        ("sends = ('x',)\n" + UPDATE + "pass", 2, "Add it to `keeps`"),
        ("keeps = {'x': 3}\n" + UPDATE + "pass", 2, "must map names to shapes"),
        ("keeps = {'samples': ()}\n" + UPDATE + "pass", 2, "a name in use"),
    ],
)
def test_a_faulty_rule_is_pointed_at(command, tmp_path, body, status, message):
    source = "import dm_mpi\nclass Mine(dm_mpi.Rule):\n" + textwrap.indent(body, "    ")
    (tmp_path / "mine.py").write_text(source)
    err = command("--rule", "mine.py:Mine", status=status).err
    assert message in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("rule", "message"),
    [("absent:Mine", "No module named"), ("json:Mine", "no class"), ("json:loads", "subclass")],
)
def test_a_rule_that_is_not_there_is_refused(command, rule, message):
    assert message in command("--rule", rule, status=2).err
