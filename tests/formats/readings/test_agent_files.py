import subprocess
import sys

import numpy as np
import pytest
from formats.tables_support import (
    DETECT,
    SEEDED,
    bits,
    read_files,
    refusal,
    write,
)
from hypothesis import given
from hypothesis import strategies as st

from dm_mpi.formats.readings.agent_files import AgentFiles, FileFacts
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.one_table import read_readings
from dm_mpi.formats.readings.patterns import agent_path

NAN = np.nan
PLAIN, TIMED = Columns("d", ("u",)), Columns("d", ("u",), True, time="t")


@pytest.fixture
def pattern(tmp_path):
    return str(tmp_path / "{agent}.csv")


def test_ranks_together_read_what_one_file_gives(tmp_path, pattern):
    rows = {"a": ["3,1,2", "1,3,4"], "b": ["2,5,6", "3,,7"], "empty": []}
    for name, lines in rows.items():
        write(tmp_path, "\n".join(["t,d,u", *lines]), f"{name}.csv")
    lines = [f"{name},{line}" for name in rows for line in rows[name]]
    single = write(tmp_path, "\n".join(["agent,t,d,u", *lines]))
    names, ranks = [*rows, "absent"], [[1, 3], [], [0, 2]]
    whole = read_readings(single, TIMED, names, DETECT)
    files = [AgentFiles(pattern, TIMED, [names[k] for k in own], DETECT) for own in ranks]
    facts = FileFacts.merged([own.facts for own in files])
    parts = [own.readings(facts) for own in files]
    assert list(map(bits, parts)) == [bits(whole.of(agents)) for agents in ranks]
    assert "there is no file" in files[0].notes[0]
    assert "no whole sample" in files[2].notes[0]


def test_a_bad_file_is_named(tmp_path, pattern):
    write(tmp_path, "t,d,u\n1,x,2\n", "a.csv")
    assert "a.csv, line 2" in refusal(read_files, pattern, TIMED, ["a"])


def test_files_with_different_kinds_of_time_are_refused(tmp_path, pattern):
    write(tmp_path, "t,d,u\n1,1,2\n", "a.csv")
    write(tmp_path, "t,d,u\n2014-01-01,1,2\n", "b.csv")
    message = refusal(read_files, pattern, TIMED, ["a", "b"])
    assert "a plain number in some files and a date" in message


def test_an_empty_row_of_numbers_keeps_its_place(tmp_path, pattern):
    write(tmp_path, "d,u\n1,2\n,\n\n3,4\n,\n", "a.csv")
    readings = read_files(pattern, PLAIN, ["a"])
    assert (readings.iteration.tolist(), readings.length) == ([1, 3], 3)


def test_small_files_need_neither_pandas_nor_arrow(tmp_path, pattern):
    write(tmp_path, "t;d;u\n31.01.2014;1,5;2\n", "a.csv")
    program = f"""if True:
        import sys
        from dm_mpi.formats.readings.agent_files import AgentFiles, Columns, Dialect
        files = AgentFiles({pattern!r}, {TIMED}, ["a"], Dialect())
        found = files.readings(files.facts)
        print(found.values.tolist(), {{"pandas", "pyarrow"}} & set(sys.modules))"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == "[[1.5, 2.0, 1.0]] set()\n"


@SEEDED
@given(st.lists(st.lists(st.sampled_from([*"./\\%a\0", "2F", "2E"]), max_size=4).map("".join)))
def test_names_stay_inside_the_pattern_and_apart(names):
    paths = {agent_path("top/{agent}/data.csv", name) for name in names}
    assert len(paths) == len(set(names))
    assert all(len(path.parts) == 3 and ".." not in path.parts for path in paths)
