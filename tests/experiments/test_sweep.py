import json
import signal

import networkx as nx
import numpy as np
import pytest
from experiments.commands import read_csv, shell, start
from scipy.stats import binomtest
from support import level_data, wait_until

import dm_mpi
from dm_mpi import InputError, Multitask, RunError, Scenario, decide, sweep
from dm_mpi.experiments.combinations import combinations, varied_by_flags
from dm_mpi.formats.lock import locked

SMALL = {"agents": 12, "iterations": 120, "mu": 0.05, "trials": 3}
FLAGS = " ".join(f"--{name} {value}" for name, value in SMALL.items())
RATES = ["agreed", "correct", "plurality"]
TABLES = ["sweep.csv", "trials.csv", "curves.csv"]
RULE_FILE = """
import dm_mpi

class Pull(dm_mpi.ArrayRule):
    eta: float = 0.1
    sends = ("psi",)

    def update(self, me, heard):
        assert self.eta > 0, "a bug"
        return me.psi + self.eta * heard.mean(heard.psi - heard.spread(me.psi))
"""


class Shrink(dm_mpi.ArrayRule):
    alpha: float = 1.0

    def update(self, me, heard):
        assert self.alpha > 0, "a bug"
        return self.alpha * me.psi


def small(**settings):
    return Scenario(**SMALL | settings)


def tables(folder):
    return [(folder / name).read_bytes() for name in TABLES]


def test_each_row_is_what_decide_finds_on_the_same_trials():
    result = sweep(small(), rule=["majority", "anchor", Multitask], anchor=2, eta=[0.5, 2])
    own = {"majority": {}, "anchor": {"anchor": 2}}
    assert result.table[["rule", "eta"]].values.tolist() == [
        [rule, eta] for rule in (*own, "multitask") for eta in (0.5, 2)
    ]
    assert {"eta applies only to multitask.", "anchor applies only to anchor."} == {*result.notes}
    for row in result.table.itertuples():
        run = decide(small(rule=row.rule, **own.get(row.rule, {"set": {"eta": row.eta}})))
        which = f"rule == '{row.rule}' and eta == {row.eta}"
        np.testing.assert_array_equal(result.trials.query(which)[run.trials.columns], run.trials)
        curves = result.curves.query(which)
        np.testing.assert_array_equal(curves.msd_own_db, 10 * np.log10(run.history.msd_own))
        assert [row.trials, row.agreed, row.correct, row.plurality] == [
            run.summary["trials"][name] for name in ("count", *RATES)
        ]
        interval = binomtest(row.correct, 3).proportion_ci(method="wilson")
        assert [row.correct_low, row.correct_high] == pytest.approx(interval, abs=1e-6)
        mean = 10 * np.log10((10 ** (run.trials.msd_db / 10)).mean())
        assert row.msd_db_low < row.msd_db == pytest.approx(mean)
        assert row.msd_db < row.msd_db_high <= run.trials.msd_db.max() + 1e-9
        assert row.bytes_per_agent == run.trials.bytes_per_agent.mean()


def test_a_trial_that_diverges_counts_as_failed_and_stops_nothing():
    scenario = {"rule": "alone", "agents": 2, "models": 1, "iterations": 300}
    steps = [0.05, 0.8, 50]
    result = sweep(Scenario(trials=8, **scenario), mu=steps)
    stable, mixed, unstable = result.table.itertuples()
    assert (stable.diverged, stable.correct, unstable.diverged, unstable.correct) == (0, 8, 8, 0)
    assert np.isnan([unstable.msd_db, unstable.bytes_per_agent]).all()
    assert 0 < mixed.diverged < 8
    assert np.isfinite(mixed.msd_db)
    for row in result.trials.query(f"mu == {steps[1]} and diverged == 1").itertuples():
        with pytest.raises(InputError, match="diverged"):
            decide(Scenario(mu=row.mu, trial=row.trial, **scenario))
    assert set(result.curves.mu) == set(steps[:2])
    assert f"{8 + mixed.diverged} trials diverged" in repr(result)
    assert "diverged" in result.figures()["error"].get_supxlabel()


def test_a_bug_in_a_rule_stops_it_with_its_line():
    with pytest.raises(RunError, match=r"(?s)With alpha=-1: .*test_sweep.py:\d+: .*a bug"):
        sweep(small(rule=Shrink), alpha=[1, -1])


def test_a_parameter_wins_over_a_flag_of_its_name_and_a_note_says_so():
    result = sweep(small(rule=Shrink), alpha=[1, 0.5])
    assert result.table.msd_own_db.diff()[1] > 3
    assert "Took alpha for the rule's parameter" in result.notes[0]
    (flagged,) = combinations({"rule": Shrink}, varied_by_flags(["--alpha=0.5"]))
    assert (flagged.scenario.alpha, flagged.scenario.set) == (0.5, ())


def test_python_objects_get_labels():
    rules = [Multitask(eta=0.5), Multitask, Shrink]
    graphs = {"ring": nx.cycle_graph(12), "star": nx.star_graph(11)}
    table = sweep(small(trials=1), rule=rules, topology=graphs, observers=[[7, 5]]).table
    assert list(table.rule.unique()) == ["multitask(eta=0.5)", "multitask", "Shrink"]
    assert (list(table.topology[:2]), table.observers[0]) == (list(graphs), "7,5")
    assert table.msd_own_db[:4].nunique() == 4


def test_a_varied_name_keeps_its_column():
    result = sweep(small(), iterations=[20, 30], trials=[1, 2])
    assert list(result.table.trials) == [1, 2, 1, 2]
    assert list(result.trials.iterations) == list(result.trials.measured_iterations)


def test_readings_make_one_trial_that_is_neither_right_nor_wrong():
    scenario = Scenario(data=level_data([0, 0, 0, 1], 300), topology=nx.complete_graph(4), mu=0.1)
    result = sweep(scenario, rule=["alone", "plurality"])
    assert result.table[["trials", "agreed"]].values.tolist() == [[1, 0], [1, 1]]
    assert result.table[["correct", "plurality", "msd_db"]].isna().all(axis=None)
    assert len(result.figures()["success"].axes) == 1


@pytest.mark.parametrize("order", [1, -1])
def test_readings_and_simulated_data_share_a_table_and_figures(order):
    data = dict([("made", None), ("read", level_data([0, 0, 0, 1], 300))][::order])
    result = sweep(Scenario(topology=nx.complete_graph(4), mu=0.1, iterations=200), data=data)
    table = result.table.set_index("data")
    cells = {line.split()[1]: line.split()[3::2] for line in repr(result).splitlines()[2:4]}
    assert cells["made"][:3] == ["100", *(f"{table[rate]['made']:.0f}" for rate in RATES[:2])]
    assert cells["read"][2:4] == ["-", "-"]
    drawn = result.figures()["success"].axes[1].lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, [table.correct["made"] / 100, np.nan][::order])


@pytest.mark.parametrize("far", [np.inf, 1e300])
def test_a_value_past_any_axis_is_drawn_as_a_word(far):
    axes = sweep(small(rule="multitask"), eta=[1, far]).figures()["success"].axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", str(far)]


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("link-loss=0, 0.3", {"link_loss": [0, 0.3]}),
        ("observers=41,39/60,20", {"observers": ["41,39", "60,20"]}),
        ("true-models=1,0;0,1/2,0;0,2", {"true_models": ["1,0;0,1", "2,0;0,2"]}),
        ("quantize=none,4", {"quantize": [None, 4]}),
        ("mobile=false,True", {"mobile": [False, True]}),
        ("anchor=007,7", {"anchor": ["007", "7"]}),
        ("rule=a/b.py:C,atc", {"rule": ["a/b.py:C", "atc"]}),
    ],
)
def test_the_values_of_a_flag(word, values):
    assert varied_by_flags([word]) == values


@pytest.mark.parametrize("word", ["mu", "mu=", "=1", "mu=1,,2", "observers=41,39"])
def test_a_flag_without_clear_values_is_refused(word):
    with pytest.raises(InputError, match="as in --vary"):
        varied_by_flags([word])


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({}, "nothing to vary"),
        ({"link_los": [0]}, "Did you mean link_loss?"),
        ({"rule": ["atc", "multitask"], "etta": [1]}, "Did you mean eta?"),
        ({"rule": ["multitask"], "eta": [1, "big"]}, "With rule=multitask, eta=big: "),
        ({"rule": ["atc", "anchor"]}, "With rule=anchor: --rule anchor needs --anchor"),
        ({"rule": ["atc", "alone"], "anchor": 1}, "--anchor has no meaning"),
        ({"models": [2, 13]}, "With models=13: "),
        ({"observers": [[7, 7]]}, "--agents 12 contradicts"),
        ({"mu": [0.1, 0.1]}, "twice"),
        ({"mu": []}, "no values"),
        ({"observers": [7, 5]}, "list of lists"),
        ({"quiet": [True, False]}, "changes no result"),
        ({"mu": [0.1], "ranks_per_agent": 2}, "not for a sweep"),
        ({"seed": range(101), "trial": range(100)}, "past the limit"),
        ({"seed": range(200_000)}, "past the limit"),
        ({"--set": ["eta=1", "eta=2"]}, "by its own name"),
    ],
)
def test_a_mistake_in_any_combination_is_refused_before_any_work(tmp_path, values, named):
    with pytest.raises(InputError) as refusal:
        sweep(small(out=tmp_path / "out", trials=10**9), **values)
    assert named in str(refusal.value)
    assert not list(tmp_path.iterdir())


def test_the_figures_draw_the_table():
    result = sweep(
        small(), link_loss=[0.5, 0], rule=["majority", "alone"], assign=["random", "regions"]
    )
    figures = result.figures()
    assert [text.get_text() for text in figures["error"].legends[0].texts] == ["majority", "alone"]
    rows = result.table.query("assign == 'regions' and rule == 'majority'").sort_values("link_loss")
    for name, panel, values in (("success", 3, rows.agreed / 3), ("error", 4, rows.msd_own_db)):
        drawn = figures[name].axes[panel].lines[0].get_xydata()
        np.testing.assert_array_equal(drawn, np.column_stack([rows.link_loss, values]))
    curve = result.curves.query("assign == 'random' and rule == 'alone' and link_loss == 0.5")
    np.testing.assert_array_equal(figures["curves"].axes[0].lines[1].get_ydata(), curve.msd_db)


def test_three_ranks_write_the_bytes_of_one_process(tmp_path):
    (tmp_path / "mine.py").write_text(RULE_FILE)
    words = f"--vary rule=plurality,mine.py:Pull --vary observers=7,5/10,2 {FLAGS} --trials 5"
    out, err = shell(f"timeout 120 dm-mpi sweep -n 3 {words} --set eta=0.5 --out 3", tmp_path)
    assert (out.count("| Pull "), err) == (2, "")
    for name in ("success", "error", "curves"):
        assert (tmp_path / f"3/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"3/{name}.pdf").read_bytes().startswith(b"%PDF")
    scenario = small(trials=5, set={"eta": 0.5}, out=tmp_path / "1", no_report=True)
    sweep(scenario, rule=["plurality", f"{tmp_path}/mine.py:Pull"], observers=[(7, 5), (10, 2)])
    assert tables(tmp_path / "1") == tables(tmp_path / "3")
    assert list(read_csv(tmp_path / "3/sweep.csv").observers) == ["7,5", "10,2"] * 2


def test_a_bug_on_one_rank_gets_one_message(tmp_path):
    (tmp_path / "mine.py").write_text(RULE_FILE)
    words = f"--rule mine.py:Pull --vary eta=1,-1 {FLAGS} --trials 1"
    _, err = shell(f"timeout 120 dm-mpi sweep -n 2 {words}", tmp_path, status=1)
    assert err.count("With eta=-1: ") == err.count("mine.py:9") == 1


def test_a_stopped_sweep_resumes_with_the_same_bytes(tmp_path):
    words = "--vary mu=0.05,90 --agents 12 --iterations 120 --trials 60 --no-report --out cut"
    with start(f"dm-mpi sweep -n 1 {words} --checkpoint-every 1", tmp_path) as process:
        wait_until(lambda: any(int(f.stem) > 1 for f in tmp_path.glob("cut/checkpoints/0*")))
        process.send_signal(signal.SIGTERM)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "dm-mpi sweep --resume cut" in err
    assert not (tmp_path / "cut/sweep.csv").exists()
    out, _ = shell("timeout 120 dm-mpi sweep -n 2 --resume cut --no-report", tmp_path)
    assert f"Resumed after {err.partition('after ')[2].split()[0]} trials." in out
    sweep(small(trials=60, out=tmp_path / "whole", no_report=True), mu=[0.05, 90])
    assert tables(tmp_path / "cut") == tables(tmp_path / "whole")


def test_a_folder_resumes_only_as_it_was_and_under_its_lock(tmp_path):
    out, rule = tmp_path / "out", tmp_path / "mine.py"
    rule.write_text(RULE_FILE)
    again = {"resume": out, "no_report": True}
    sweep(small(rule=f"{rule}:Pull", out=out, no_report=True), eta=[1, 2])
    assert sweep(small(rule=f"{rule}:Pull", **again), eta=[1, 2]).notes == [
        "Resumed after 6 trials."
    ]

    def refused(named, scenario, **values):
        with pytest.raises(InputError, match=named):
            sweep(scenario, **values)

    refused("other values", small(rule=f"{rule}:Pull", **again), eta=[1, 3])
    refused("had seed = 0", small(rule=f"{rule}:Pull", seed=1, **again), eta=[1, 2])
    refused("takes --seed", Scenario(seed=1, **again))
    refused("no sweep.json", Scenario(resume=tmp_path))
    refused("no sweep.json", Scenario(resume=tmp_path / ("long" * 99)))
    refused("--overwrite", small(out=out), mu=[0.1])
    with locked(out):
        refused("another job", Scenario(**again))
        refused("another job", small(out=out, overwrite=True), mu=[0.1])
    rule.write_text(RULE_FILE + "# changed")
    refused("the rule of eta=1 has changed", Scenario(**again))
    plan = json.loads((out / "sweep.json").read_text())
    for text, named in ((json.dumps(plan | {"format": 2}), "Upgrade"), ("[", "damaged")):
        (out / "sweep.json").write_text(text)
        refused(named, Scenario(**again))
    decide(Scenario(iterations=5, out=out, overwrite=True, no_report=True))
    assert not [name for name in ("sweep.json", *TABLES) if (out / name).exists()]


def test_a_varied_setting_replaces_a_stored_one_as_its_flag_would(tmp_path):
    (tmp_path / "old.toml").write_text("format = 1\nalpha = 0.001\nbeta = 0.002\n")
    command = f"dm-mpi sweep {FLAGS} --vary resolution=0.3,0.5"
    shell(f"{command} --config old.toml --out stored", tmp_path)
    shell(f"{command} --out plain", tmp_path)
    assert tables(tmp_path / "stored") == tables(tmp_path / "plain")
    assert "--resolution" in shell(f"{command} --beta 0.002", tmp_path, 2)[1]
