"""What the owner of a fleet reads: the verdict of a check, and its page."""

import json
import re
import shutil
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from report.made_up import fleet

from dm_mpi import InputError, check
from dm_mpi.cli.main import main
from dm_mpi.formats.folder import read_record
from dm_mpi.report.colouring import colour_agents
from dm_mpi.report.page import render_page
from dm_mpi.report.sensor_words import SensorWords
from dm_mpi.report.time_axis import TimeAxis
from dm_mpi.report.verdict import verdict


def test_the_example_is_told_in_names_dates_and_degrees(example_check):
    text = "\n".join(verdict(read_record(example_check).summary))
    assert text.startswith("3 of 30 sensors differ from their neighbours.\n")
    for sentence in (
        r"Oakdale \(S13\) reads (2\.[89]|3\.[012]) °C higher than its neighbours since 1[2-9] Mar",
        r"Elmton \(S22\) swings 2.0 times as wide as its neighbours since 2[4-8] February 2025",
        r"Pineford \(S04\) is stuck at 7 °C from 27 March 2025 on, and stands out since",
        r"Birchwick \(S30\) has given no reading since 23 March 2025",
        r"earlier on: Ashbury \(S16\)",
    ):
        assert re.search(sentence, text), sentence
    assert not re.search("ψ|runner-up|iteration|continuum", text)
    assert "ψ" not in (example_check / "report.html").read_text(encoding="utf-8")


def test_the_figures_colour_by_the_distance_that_the_agents_used(example_check):
    record = read_record(example_check)
    farthest = np.nanmax(record.agents["distance"])
    assert colour_agents(record).scale.high == pytest.approx(farthest, rel=1e-3)


def test_the_example_replaces_no_file(example_check, capsys):
    assert main(["example", str(example_check.parent)]) == 2
    assert "exists already" in capsys.readouterr().err


def test_the_page_is_made_again_from_the_folder_without_dissent_csv(example_check, tmp_path):
    copy = shutil.copytree(example_check, tmp_path / "moved")
    for name in ("report.html", "dissent.csv"):
        (copy / name).unlink()
    assert main(["report", str(copy), "--quiet"]) == 0
    assert (copy / "report.html").read_bytes() == (example_check / "report.html").read_bytes()


@pytest.mark.parametrize("damage", ["agent", "since", "spell_first", "strip_reading"])
def test_damaged_findings_are_refused(example_check, tmp_path, damage):
    copy = shutil.copytree(example_check, tmp_path / "moved")
    summary = json.loads((copy / "summary.json").read_text())
    with np.load(copy / "replay.npz") as archive:
        replay = dict(archive)
    if damage in replay:
        replay[damage] = replay[damage][1:]
    else:
        summary["findings"][0][damage] = "nobody"
    (copy / "summary.json").write_text(json.dumps(summary))
    np.savez(copy / "replay.npz", **replay)
    with pytest.raises(InputError, match="is damaged"):
        read_record(copy)


def test_a_continuum_is_named_and_its_tail_is_no_runner_up():
    table = fleet()
    table.iloc[:, :12] /= 100
    table.iloc[:, :12] += np.array([0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.4, 0.7, 0.9, 1.15, 1.3])
    result = check(table, against="none", resolution=1)
    assert result.dissenters == ["k", "l"]
    assert "continuum, with no clear gap at that limit: l and k are only its tail" in repr(result)
    assert "runner-up" not in repr(result)
    assert "a continuum: they differ by degrees" in repr(
        check(table, against="none", resolution=1.5)
    )


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda a, i: a - 2 * (i >= 200),
            r"reads 2.0 lower than its neighbours since 9 March 2024",
        ),
        (lambda a, i: a + 2, "higher than its neighbours since [12] March 2024 or earlier"),
        (lambda a, i: a + 99 * (i == 380), "no steady pattern .a few wild readings"),
        (lambda a, i: a + 9 * ((i > 200) & (i < 310)), "but much less of late"),
        (lambda a, i: np.where(i < 200, a, 40 - a), "moves the opposite way"),
    ],
)
def test_each_kind_of_fault_has_its_words(spoil, words):
    table = fleet()
    table["a"] = spoil(table["a"], table.index)
    assert re.search(f"\n  a .*{words}", repr(check(table)))


def test_a_doubt_comes_before_the_findings(example_check):
    record = read_record(example_check)
    record.summary["doubts"] = ["It rained."]
    assert verdict(record.summary)[0].endswith("This result cannot be relied on. It rained.")
    page = render_page(record)
    assert page.index("Cannot be relied on") < page.index("It rained") < page.index('"findings"')


@pytest.mark.parametrize(
    ("clock", "first", "last", "words", "ticks"),
    [
        ("date", "1990-01-01", "1993-12-31", "31 December 1993", "1990 1991 1992 1993"),
        ("date", "2024-11-20", "2025-03-02", "2 March 2025", "Dec 2025 Feb Mar"),
        ("utc", "2024-03-01T20:00Z", "2024-03-02T02:30Z", "2 March 2024, 02:30 UTC", "22:00 2 Mar"),
        ("time of day", "08:00:00", "08:01:40", "08:01:40", "08:00:30 08:01:00"),
        ("time of day", "-01:30:00", "2400:00:00", "2400:00", "00:00 408:00 816:00"),
        ("number", 0.5, 2.5, "time 2.5", "0.5 1 1.5 2 2.5"),
        (None, None, None, "sample 100", "20 40 60 80 100"),
    ],
)
def test_times_are_as_fine_as_the_data_need(clock, first, last, words, ticks):
    axis = TimeAxis({"clock": clock, "first_time": first, "last_time": last, "length": 100})
    assert axis.words(100, last) == words
    assert ticks in " ".join(label for _, label in axis.ticks())


@pytest.mark.parametrize("size", [1000, 2000])
def test_the_page_of_a_large_fleet_stays_small(example_check, size):
    record, strips = read_record(example_check), 750_000 // size
    rows, many = np.arange(size) % 30, np.arange(100_000)
    replay = record.replay | {
        key: values[many % len(values)] for key, values in record.replay.items() if "spell" in key
    }
    replay |= {key: replay[key][:strips] for key in ("strip_iteration", "strip_time")}
    replay |= {key: replay[key][:strips, rows] for key in ("strip_reading", "strip_predicted")}
    replay |= {key: replay[key][rows] for key in ("distance", "positions")}
    replay |= {"agent": np.arange(size), "spell_agent": many % size}
    names = [*record.names, *(f"{k:060}" for k in range(30, size))]
    agents = {key: values[rows] for key, values in record.agents.items()}
    page = render_page(replace(record, names=names, labels=None, agents=agents, replay=replay))
    assert 1e6 < len(page.encode()) < 5e6
    assert SensorWords(record.summary).headline() in page


@pytest.mark.parametrize("sign", ["\N{NO-BREAK SPACE}", "\N{LEFT-TO-RIGHT MARK}"], ids=ascii)
def test_the_page_tells_each_fact_once_whatever_is_in_a_name(tmp_path, sign):
    table = fleet([f"a{sign}1", f"b{sign}2", *"cdefghijkl"])
    table.iloc[200:, 0] += 2
    check(table, fail=[f"b{sign}2@50"], out=tmp_path)
    header = (tmp_path / "report.html").read_text(encoding="utf-8").partition("</header>")[0]
    assert header.count("higher than its neighbours") == header.count("1 agent failed: b") == 1


def test_one_parts_limit_is_not_given_as_that_of_all():
    table = fleet()
    table.iloc[:, :6] += np.random.default_rng(1).normal(0, 2, (400, 6))
    table.iloc[200:, 6] += 1
    rooms = nx.union(nx.complete_graph("abcdef"), nx.complete_graph("ghijkl"))
    result = check(table, topology=rooms)
    assert result.dissenters == ["g"]
    assert result.summary["findings"][0]["distance"] < result.summary["resolution"]
    assert "each part of the network has a limit of its own" in repr(result)
    assert "limit of its own" not in repr(check(table))


def test_days_of_another_zone_are_said_to_be_in_utc():
    table = fleet()
    assert "UTC" not in repr(check(table))
    table["time"] = table["time"].dt.tz_localize("Etc/GMT-9")
    assert "from 29 February 2024 to 17 March 2024. Days are in UTC." in repr(check(table))


def test_elapsed_times_go_on_past_a_day(tmp_path):
    table = fleet()
    table["time"] -= table["time"][0]
    table.iloc[200:, 0] += 3
    result = check(table, time_column="time", out=tmp_path)
    assert "from 00:00 to 399:00." in repr(result)
    assert 200 <= int(result.summary["findings"][0]["since_time"].partition(":")[0]) < 250
    assert ">360:00<" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("backwards", [False, True])
def test_times_of_day_that_pass_midnight_are_refused(backwards):
    table = fleet(step="min")
    table["time"] = (table["time"] - np.timedelta64(3, "h")).dt.strftime("%H:%M")
    with pytest.raises(InputError, match="pass midnight"):
        check(table[::-1] if backwards else table)
    shuffled = table[180:].sample(frac=1, random_state=0)
    assert "from 00:00 to 03:39." in repr(check(shuffled))


def test_parts_that_decide_differently_still_name_their_own():
    table = fleet()
    table.iloc[:, 6:12] += np.random.default_rng(1).normal(0, 2, (400, 6))
    table.iloc[200:, 0] += 1
    result = check(table, topology=nx.union(*map(nx.complete_graph, ("abcdef", "ghijkl"))))
    assert (result.agreed, result.dissenters) == (False, ["a"])
    assert 200 < result.summary["findings"][0]["since"] < 250
    assert repr(result).startswith("1 of 12 sensors differs from its neighbours.")


def test_a_pair_apart_from_the_rest_is_not_called_sound():
    table = fleet()
    table.iloc[:, 10] *= 2
    result = check(table, topology=nx.union(*map(nx.complete_graph, ("abcdefghij", "kl"))))
    assert "10 sensors differs from its neighbours; 2 more could not be judged" in repr(result)
