import shlex
import signal

import numpy as np
import pytest
from experiments.commands import read_csv, shell, start
from scipy.stats import binomtest

import dm_mpi
from dm_mpi.agents.rules import RULES as SHIPPED
from dm_mpi.cli import flags

RATES = ["agreed", "correct", "plurality"]
RULES = ["majority", "majority, psi test", "anchor", "plurality", "atc", "alone"]
FIGURES = [
    *("static_profile", "static_network", "static_msd", "anchor_network", "anchor_msd"),
    *("mobile_profile", "mobile_manoeuvre", "mobile_msd", "comparison", "loss"),
    *("liars", "delay", "bytes"),
]
TABLES = ["table1.csv", "table1.md", "comparison.md", "loss.md"]
TABLES += [f"{part}_success.csv" for part in ("static", "anchor", "mobile")]
SOME = "dm-mpi reproduce table --trials 7 --seed 3"


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    home = tmp_path_factory.mktemp("everything")
    out, err = shell("dm-mpi reproduce -n 2 --trials 2", home)
    assert err == ""
    return home / "reproduction", out


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    home = tmp_path_factory.mktemp("table")
    assert shell(f"{SOME} -n 1 --quiet", home) == ("", "")
    return home / "reproduction"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_it_makes_every_file_and_says_where(everything):
    folder, out = everything
    files = contents(folder)
    drawn = [f"{name}.{form}" for name in FIGURES for form in ("png", "pdf", "csv")]
    assert sorted(files) == sorted(drawn + TABLES)
    for name in FIGURES:
        assert files[f"{name}.png"].startswith(b"\x89PNG")
        assert files[f"{name}.pdf"].startswith(b"%PDF")
    assert out.count(files["table1.md"].decode()) == 1
    assert out.endswith(f"The {len(files)} files are in reproduction.\n")
    assert set(read_csv(folder / "mobile_manoeuvre.csv").iteration) == {1, 200, 500, 1000}
    assert list(read_csv(folder / "anchor_network.csv").query("anchor == 1").agent) == [10]


def test_table_1_holds_the_rates_of_the_same_trials_from_python(table):
    rows = read_csv(table / "table1.csv")
    assert rows[["models", "paper"]].values.tolist() == [[2, 0.99], [3, 0.98], [4, 0.99], [5, 0.99]]
    text = (table / "table1.md").read_text()
    for row in rows.to_dict("records"):
        trials = dm_mpi.decide(dm_mpi.Scenario(models=row["models"], trials=7, seed=3)).trials
        (line,) = (line for line in text.splitlines() if line.startswith(f"| {row['models']} "))
        for rate, cell in zip(RATES, line.split("|")[3:6], strict=True):
            low, high = binomtest(trials[rate].sum(), 7).proportion_ci(method="wilson")
            assert row[rate] == trials[rate].mean()
            assert [row[f"{rate}_low"], row[f"{rate}_high"]] == pytest.approx([low, high], abs=1e-6)
            assert cell.strip() == f"{row[rate]:.1%} ({100 * low:.1f}-{100 * high:.1f})"


@pytest.mark.parametrize(
    ("part", "settings"),
    [
        ("static", {}),
        (
            "anchor",
            {"rule": "anchor", "anchor": 10, "models": 4, "change_at": 600, "iterations": 1200},
        ),
        ("mobile", {"mobile": True}),
    ],
)
def test_two_ranks_draw_the_msd_that_one_process_finds(everything, part, settings):
    folder, _ = everything
    result = dm_mpi.decide(dm_mpi.Scenario(trials=2, **settings))
    drawn = read_csv(folder / f"{part}_msd.csv")
    for column, linear in (("msd_1_db", "msd_phi_1"), ("msd_d_db", "msd_d")):
        np.testing.assert_array_equal(drawn[column], 10 * np.log10(result.history[linear]))
    success = read_csv(folder / f"{part}_success.csv")
    assert success[RATES].values.tolist() == [result.trials[RATES].mean().tolist()]


def test_the_pictures_are_of_trial_0(everything):
    folder, _ = everything
    agents = dm_mpi.decide(dm_mpi.Scenario()).table
    assert read_csv(folder / "static_network.csv").w_1.tolist() == agents.w_1.tolist()
    profile = read_csv(folder / "static_profile.csv")
    assert profile.noise_variance.tolist() == agents.noise_variance.tolist()


@pytest.mark.parametrize(
    ("part", "across", "cell", "settings"),
    [
        ("comparison", ["models", "agents"], "agents == 20", {"agents": 20}),
        ("loss", ["link_loss"], "link_loss == 0.3", {"link_loss": 0.3}),
    ],
)
def test_every_rule_is_measured_on_the_same_trials(everything, part, across, cell, settings):
    folder, _ = everything
    rows = read_csv(folder / f"{part}.csv")
    for _, rivals in rows.groupby(across):
        assert list(rivals.rule) == RULES
        assert rivals.trials.nunique() == 1
    rules = [{}, {"cluster_test": "psi"}, {"rule": "anchor", "anchor": 10}]
    rules += [{"rule": rule} for rule in RULES[3:]]
    usual = {"separation": 0.57, "iterations": 2000, "models": 3, "agents": 80, "trials": 2}
    for row, rule in zip(rows.query(cell).itertuples(), rules, strict=True):
        scenario = dm_mpi.Scenario(**usual | settings | rule)
        assert flags.parse(shlex.split(row.command)[2:]) == scenario
        trials = dm_mpi.decide(scenario).trials
        assert [row.agreed, row.correct, row.plurality] == trials[RATES].mean().tolist()
        assert row.median_msd_db == trials.msd_db.median()
        assert row.bytes_per_agent == trials.bytes_per_agent.mean()
        assert row.settled == trials.settled_at.notna().mean()
        # Of two trials, one that never settles leaves no median.
        np.testing.assert_equal(row.median_settled_at, trials.settled_at.mean(skipna=False))


def test_hostile_networks_are_measured_for_every_rule(everything):
    folder, _ = everything
    liars, delay, sent = (read_csv(folder / f"{name}.csv") for name in ("liars", "delay", "bytes"))
    for rows in (liars, delay, sent):
        assert set(rows.rule) >= {*RULES, *SHIPPED}
    assert set(liars.query("liars == 20 and plurality == 1").rule) == {"signed"}
    assert sent.query("rule == 'majority'").bytes_per_agent.diff().dropna().gt(0).all()
    row = delay.query("rule == 'plurality'").iloc[-1]
    scenario = flags.parse(shlex.split(row.command)[2:])
    assert scenario.delay == row.delay == 16
    assert dm_mpi.decide(scenario).trials.msd_db.median() == row.median_msd_db


def test_mpirun_writes_the_same_bytes_as_one_process(table, tmp_path):
    out, _ = shell(f"mpirun --oversubscribe --allow-run-as-root -n 2 {SOME}", tmp_path)
    assert contents(tmp_path / "reproduction") == contents(table)
    assert out.count("The 2 files are in") == 1


def test_without_an_mpi_library_it_runs_in_one_process(table, tmp_path):
    shell(SOME, tmp_path, MPI4PY_LIBMPI=str(tmp_path / "absent.so"))
    assert contents(tmp_path / "reproduction") == contents(table)


def test_earlier_files_are_replaced_only_when_asked(table, tmp_path):
    earlier = {"table1.md": b"mine", "loss.csv": b"another part's"}
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    out, err = shell("dm-mpi reproduce -n 2 static table --out .", tmp_path, status=2)
    assert (out, contents(tmp_path)) == ("", earlier)
    assert "table1.md" in err
    assert "--overwrite" in err
    shell(f"{SOME} -n 1 --out . --overwrite", tmp_path)
    assert contents(tmp_path) == earlier | contents(table)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("tables", "'tables'"),
        ("--trials 0", "--trials"),
        ("--seed -1", "--seed"),
        ("-n 0", "-n"),
        ("--trails 3", "Did you mean --trials?"),
        ("--out file", "is a file"),
        ("--out file/inside", "Cannot write"),
    ],
)
def test_a_mistake_is_refused_before_any_work(tmp_path, words, named):
    (tmp_path / "file").touch()
    out, err = shell(f"dm-mpi reproduce {words}", tmp_path, status=2)
    assert (out, err.count("\n"), list(contents(tmp_path))) == ("", 1, ["file"])
    assert named in err


def test_a_signal_stops_it_and_names_the_parts_left(tmp_path):
    with start("dm-mpi reproduce -n 1 loss table --trials 100000", tmp_path) as process:
        assert process.stdout.readline().startswith("[1/2]")
        process.send_signal(signal.SIGTERM)
        _, err = process.communicate()
    assert process.returncode == 1
    assert "dm-mpi reproduce table loss" in err
    assert contents(tmp_path / "reproduction") == {}
