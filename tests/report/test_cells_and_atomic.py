import os
import stat
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.cells import as_text, from_text


@pytest.mark.parametrize(
    "name", ["001001", "-5", "+1.5e3", "-.5", "-", "a=b", "Zürich", "'s-Hertogenbosch", " x ", ""]
)
def test_ordinary_names_are_verbatim(name):
    assert as_text(name) == from_text(name) == name


@pytest.mark.parametrize(
    "name",
    ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1", "＝1", "-inf", "-5\n=1", "'=1"],
)
def test_formulas_are_marked_as_text(name):
    assert as_text(name) == "'" + name


@settings(derandomize=True, max_examples=300)
@given(st.text("'=+-@ \t5.ea", max_size=6) | st.text())
def test_every_name_comes_back(name):
    assert from_text(as_text(name)) == name


def test_the_old_file_stays_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "graph.csv.gz"
    path.write_text("old")
    with replacing(path) as temporary:
        temporary.write_text("new")
        assert temporary.name.endswith("graph.csv.gz")
        assert path.read_text() == "old"
    assert path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("fault", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "Full"), RunError)]
)
def test_a_failed_write_leaves_nothing(tmp_path, fault, seen):
    def write():
        with replacing(tmp_path / "a.txt") as temporary:
            temporary.write_text("half")
            raise fault

    with pytest.raises(seen):
        write()
    assert not list(tmp_path.iterdir())


def test_permissions_follow_the_umask(tmp_path):
    before = os.umask(0o027)
    try:
        with replacing(tmp_path / "a.txt") as temporary:
            temporary.write_text("a")
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "a.txt").stat().st_mode) == 0o640


@pytest.mark.parametrize(("name", "cause"), [("no/a.txt", "No such file"), (".", "is a folder")])
def test_an_impossible_path_is_explained(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), replacing(tmp_path / name):
        pass


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, heard = tmp_path / "pipe", []
    os.mkfifo(pipe)
    listener = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    listener.start()
    with replacing(pipe) as temporary:
        temporary.write_text("hello")
    listener.join(10)
    assert heard == ["hello"]
    assert pipe.is_fifo()
