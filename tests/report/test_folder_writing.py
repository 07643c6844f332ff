import csv
import json
import os
import subprocess
import sys
import tomllib
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from report.made_up import HOSTILE, made_up

from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.folder import (
    claim_folder,
    write_columns,
    write_record,
    write_settings,
    write_summary,
)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_columns_of_every_kind(tmp_path):
    columns = {
        "name": ["a", "=b"],
        "p": np.array([[0.1, 2], [3, np.nan]]),
        "q": np.array([[5], [6]]),
        "yes": np.array([True, False]),
        "mixed": [None, np.float64(1e-300)],
    }
    write_columns(tmp_path / "t.csv", columns)
    assert (tmp_path / "t.csv").read_bytes() == (
        b"name,p_1,p_2,q_1,yes,mixed\na,0.1,2.0,5,1,\n'=b,3.0,,6,0,1e-300\n"
    )


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_floats_read_back_bit_for_bit(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    write_columns(path, {"x": np.array(values)})
    assert [float(row[0]).hex() for row in rows_of(path)[1:]] == [x.hex() for x in values]


@pytest.mark.parametrize("shape", [(40_000, 1), (1, 40_000)])
def test_long_and_wide_tables_stream(tmp_path, shape):
    first, second = np.random.default_rng(0).random((2, *shape))
    tracemalloc.start()
    write_columns(tmp_path / "t.csv", {"k": np.arange(shape[0]), "a": first, "b": second})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5e6 < (tmp_path / "t.csv").stat().st_size
    header, *rows = rows_of(tmp_path / "t.csv")
    assert (header[1], header[-1]) == ("a_1", f"b_{shape[1]}")
    assert np.array_equal(np.array(rows, float)[:, 1:], np.hstack([first, second]))


def test_agents_csv_is_plain_utf8_with_names_verbatim(tmp_path):
    write_record(tmp_path, made_up(names=HOSTILE))
    assert (tmp_path / "agents.csv").read_bytes().startswith(b"agent,psi_1,psi_2,phi_1,phi_2,w_1,")
    header, *rows = rows_of(tmp_path / "agents.csv")
    expected = ["'" + name if name.startswith("=") else name for name in HOSTILE]
    assert [row[0] for row in rows] == expected
    assert [row[header.index("source")] for row in rows] == ["", *expected[:-1]]


def test_the_summary_is_strict_json(tmp_path):
    summary = {"a": np.array([1.5, np.nan]), "b": {"c": -np.inf, "d": np.True_}, "e": (np.int8(3),)}
    write_summary(tmp_path, summary)
    assert json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail) == {
        "format": 1,
        "a": [1.5, None],
        "b": {"c": None, "d": True},
        "e": [3],
    }


def test_settings_are_toml(tmp_path):
    given = {"mu": np.array([0.1, 0.2]), "data": Path('a "b".csv'), "no": None, "r": np.inf}
    write_settings(tmp_path, given)
    assert tomllib.loads((tmp_path / "scenario.toml").read_text()) == {
        "format": 1,
        "mu": [0.1, 0.2],
        "data": 'a "b".csv',
        "r": np.inf,
    }


def test_a_folder_that_could_not_be_finished_has_no_summary(tmp_path):
    (tmp_path / "replay.npz").mkdir()
    with pytest.raises((InputError, RunError), match=r"replay\.npz"):
        write_record(tmp_path, made_up())
    assert not (tmp_path / "summary.json").exists()


def test_writing_a_run_and_its_page_loads_no_heavy_library(tmp_path):
    program = (
        "import sys, pathlib; from report.made_up import made_up\n"
        "from dm_mpi.formats.folder import write_record\n"
        "from dm_mpi.report.page import write_report\n"
        "for write in write_record, write_report: write(pathlib.Path(sys.argv[1]), made_up())\n"
        "print({'pandas', 'matplotlib', 'scipy', 'networkx', 'mpi4py'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", program, tmp_path]
    assert subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True) == "set()\n"


def test_runs_that_start_at_once_get_their_own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(8) as pool:
        folders = set(pool.map(lambda _: claim_folder(None, False), range(24)))
    assert len(folders) == 24
    assert folders == set(Path("runs").iterdir())


def test_a_folder_without_run_files_is_fine(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert claim_folder(tmp_path, False) == tmp_path
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
    assert claim_folder(tmp_path / "new" / "deep", False).is_dir()


def test_an_earlier_run_goes_only_when_asked_and_takes_nothing_else_along(tmp_path):
    write_record(tmp_path, made_up())
    (tmp_path / "checkpoints").mkdir()
    for name in ("checkpoints/1.npz", "report.html", "trials.csv", ".partial-0-a.csv", "notes.txt"):
        (tmp_path / name).write_text("x")
    before = set(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=r"earlier run.*--overwrite"):
        claim_folder(tmp_path, False)
    assert set(tmp_path.rglob("*")) == before
    claim_folder(tmp_path, True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_overwriting_does_not_follow_a_link(tmp_path):
    run, elsewhere = claim_folder(tmp_path / "run", False), claim_folder(tmp_path / "other", False)
    (elsewhere / "kept").touch()
    write_settings(run, {})
    (run / "checkpoints").symlink_to(elsewhere)
    claim_folder(run, True)
    assert not list(run.iterdir())
    assert (elsewhere / "kept").exists()


def test_another_programs_checkpoints_are_never_removed(tmp_path):
    (tmp_path / "checkpoints").mkdir()
    with pytest.raises(InputError, match="another program's"):
        claim_folder(tmp_path, True)
    assert (tmp_path / "checkpoints").is_dir()


@pytest.mark.parametrize(("out", "cause"), [("file", "is a file"), ("file/run", "Not a directory")])
def test_an_impossible_folder_is_found_at_once(tmp_path, out, cause):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=cause):
        claim_folder(tmp_path / out, False)


def test_an_existing_folder_that_takes_no_files_is_found_at_once(tmp_path, monkeypatch):
    folder = claim_folder(tmp_path / "run", False)
    monkeypatch.chdir(folder)
    if os.geteuid() == 0:
        folder.rmdir()  # Permissions do not stop root, but a removed working folder does.
    else:
        folder.chmod(0o555)
    with pytest.raises(InputError, match=r"Cannot write.*--out"):
        claim_folder(Path(), False)
