import csv
import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from report.made_up import HOSTILE, made_up

from dm_mpi.errors import InputError
from dm_mpi.formats.folder import read_record, write_record
from dm_mpi.report.page import render_page

NAMES = ["001001", "Zürich", "3-4", "b", "=c", "d e"]


@pytest.fixture
def record(tmp_path):
    made = made_up(names=NAMES, mobile=True)
    write_record(tmp_path, made)
    return made


def assert_same(read, written):
    assert (read.summary, read.settings) == (written.summary, written.settings)
    assert list(read.names) == list(written.names)
    for part in ("agents", "history", "replay", "trials"):
        np.testing.assert_equal(getattr(read, part), getattr(written, part))


def save_again(path, change=lambda rows: rows, encoding="utf-8", **layout):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **layout).writerows(change(rows))


@pytest.mark.parametrize(
    "shape", [{}, {"names": HOSTILE}, {"size": 1, "dim": 1, "models": 0}, {"dim": 3000}]
)
def test_a_record_reads_back_exactly(tmp_path, shape):
    written = made_up(**shape)
    written.history["msd_d"] = np.where(written.history["iteration"] % 2, np.nan, 1 / 3)
    write_record(tmp_path, written)
    read = read_record(tmp_path)
    assert_same(read, written)
    assert read.agents["samples"].dtype.kind == read.history["iteration"].dtype.kind == "i"


def with_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


@pytest.mark.parametrize(
    "saving",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "cp1252", "delimiter": ";", "change": with_commas},
        {"change": with_commas, "quoting": csv.QUOTE_ALL},
        {"change": lambda rows: [rows[0], *sorted(rows[1:], key=lambda row: row[1])]},
        {"change": lambda rows: [["My results"], [], *rows, [""] * len(rows[0])]},
        {"change": lambda rows: [[key.upper() for key in rows[0]], *rows[1:]]},
        {"change": lambda rows: [[*row, "remark"] for row in rows]},
        {"change": lambda rows: [rows[0], *([f" {row[0]} ", *row[1:]] for row in rows[1:])]},
        {"change": lambda rows: [row[::-1] for row in rows]},
    ],
)
def test_tables_that_a_spreadsheet_saved_again_still_open(tmp_path, record, saving):
    for name in ("agents.csv", "history.csv"):
        save_again(tmp_path / name, **saving)
    assert_same(read_record(tmp_path), record)


def test_a_code_page_need_not_be_known(tmp_path):
    written = made_up(names=["Москва", "Тверь", "Omsk"])
    write_record(tmp_path, written)
    save_again(tmp_path / "agents.csv", encoding="cp1251", delimiter=";")
    assert_same(read_record(tmp_path), written)


def test_names_that_a_spreadsheet_changed_are_restored(tmp_path, record):
    changed = {"001001": "1001", "3-4": "04-Mar", "'=c": "=c"}
    save_again(tmp_path / "agents.csv", lambda rows: [[changed.get(c, c) for c in r] for r in rows])
    assert_same(read_record(tmp_path), record)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:-1], "has 5 agents, and the run had 6"),
        (lambda rows: [*rows[:-1], rows[1]], "repeated"),
        (lambda rows: [rows[0], ["who", *rows[2][1:]], rows[1], *rows[3:]], "no agent 'who'"),
        (lambda rows: [row[:1] + row[2:] for row in rows], 'lacks the column "psi_1"'),
        (lambda rows: [row[:2] + row[3:] for row in rows], "same number of columns"),
        (lambda rows: [*rows[:-1], [rows[-1][0], "oops", *rows[-1][2:]]], "line 7"),
        (lambda rows: rows[:1], "no rows"),
    ],
)
def test_a_damaged_table_is_explained(tmp_path, record, change, message):
    save_again(tmp_path / "agents.csv", change)
    with pytest.raises(InputError, match=rf"agents\.csv.*{message}"):
        read_record(tmp_path)


@pytest.mark.parametrize("name", ["summary.json", "agents.csv", "history.csv", "replay.npz"])
def test_a_file_that_breaks_off_is_named(tmp_path, record, name):
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[:-60])
    with pytest.raises(InputError, match=f"{name} is damaged"):
        read_record(tmp_path)


@pytest.mark.parametrize("name", ["agents.csv", "history.csv", "replay.npz", "scenario.toml"])
def test_a_missing_file_is_named(tmp_path, record, name):
    (tmp_path / name).unlink()
    with pytest.raises(InputError, match=f"lacks {name}"):
        read_record(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2.*Upgrade"),
        ({"format": None}, "names no format"),
        ({"agents": "six"}, '"agents" is missing or of the wrong kind'),
        ({"agents": 7}, "do not fit a run of 7 agents"),
        ({"decision": None}, "contradict"),
        ({"ended": "running"}, "has not finished"),
    ],
)
def test_a_strange_summary_is_explained(tmp_path, record, change, message):
    (tmp_path / "summary.json").write_text(json.dumps(record.summary | change))
    with pytest.raises(InputError, match=message):
        read_record(tmp_path)


def test_what_is_not_a_finished_run_is_explained(tmp_path):
    run = tmp_path / "run"
    with pytest.raises(InputError, match="does not exist"):
        read_record(run)
    (run / "checkpoints").mkdir(parents=True)
    write_record(run, made_up())
    with pytest.raises(InputError, match=f"not a run's folder.*such as {run}"):
        read_record(tmp_path)
    (run / "summary.json").unlink()
    with pytest.raises(InputError, match=f"has not finished.*--resume {run}"):
        read_record(run)


@pytest.mark.parametrize(
    "change",
    [
        {"w": np.array([{"pickled": True}])},
        {"edges": np.array([[0, 99]])},
        {"edges": np.array([0, 1, 2])},
        {"agent": np.arange(6.0)},
        {"observed": np.full((5, 6), 3)},
        {"link_kind": np.ones(1, int)},
        {"track_edges": np.array([[0, 1, 99]])},
        {"anchor": np.array([1, 2])},
    ],
)
def test_a_replay_of_the_wrong_arrays_is_refused(tmp_path, record, change):
    np.savez(tmp_path / "replay.npz", **record.replay | change)
    with pytest.raises(InputError, match=r"replay\.npz is damaged"):
        read_record(tmp_path)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.sampled_from(["summary.json", "agents.csv", "history.csv", "replay.npz", "scenario.toml"]),
    st.integers(0, 999),
    st.integers(0, 30),
    st.binary(max_size=3) | st.sampled_from([b",", b"\n", b'"', b"-", b"e999", b"null", b"0"]),
)
def test_any_damage_gives_a_page_or_a_clear_error(tmp_path_factory, name, place, cut, inserted):
    folder = tmp_path_factory.getbasetemp() / "damaged"
    if not folder.exists():
        folder.mkdir()
        write_record(folder, made_up(names=NAMES, rows=5))
    whole = (folder / name).read_bytes()
    at = len(whole) * place // 1000
    (folder / name).write_bytes(whole[:at] + inserted + whole[at + cut :])
    try:
        with suppress(InputError):
            assert render_page(read_record(folder)).endswith("</html>\n")
    finally:
        (folder / name).write_bytes(whole)
