import numpy as np
import pandas as pd
import pytest
from formats.tables_support import DETECT, bits, read_files, refusal, write
from support import real_file

from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.guessing import guess
from dm_mpi.formats.readings.one_table import read_readings
from dm_mpi.formats.tables.delimited import TextReader

NOTHING = Columns("")
DAYS = ("2024-05-01", "2024-05-02")


def table(header, row):
    return header + "\n" + "".join(row.format(a=a, t=t) + "\n" for t in DAYS for a in (7, 8))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (table("when,who,level", "{t},s{a},1.5"), ("when", "who", "level")),
        (
            table("Export\n\nid,sensor_id,date,lat,kw", "{a},{a},{t},48.1,3"),
            ("date", "sensor_id", "kw"),
        ),
        (
            table("station,name,Date,Time,no2,flag", "{a},N{a},{t},12:00,3,1"),
            ("Date,Time", "station", "no2"),
        ),
        (table("# site time v", "s{a} {t} 2"), ("time", "site", "v")),
        (
            table("table,_start,_time,_value,_field,host", "0,2024-01-01,{t},1,x,h{a}"),
            ("_time", "host", "_value"),
        ),
        (
            "year,month,day,node,min\n2024,5,1,7,3\n2024,5,1,8,4\n",
            ("year,month,day", "node", "min"),
        ),
        ("date,sensor_7,sensor_8\n2024-05-01,1,2\n", ("date", None, None)),
        ("Masts\n\ndate,7,8\n2024-05-01,1,2\n2024-05-02,1,2\n", ("date", None, None)),
        (",7,8\n2024-05-01,1,2\n", ("index", None, None)),
    ],
)
def test_each_role_with_one_candidate_is_found_and_stated(tmp_path, content, expected):
    found = guess(write(tmp_path, content), NOTHING, DETECT)
    assert tuple(map(found.settings.get, ("time_column", "agent_column", "target"))) == expected
    assert [name[-1] for name in found.agents] == ["7", "8"]
    assert len(found.notes) == len(found.settings)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("t,who,wind,rain", "{t},s{a},1,2"), "any of 'wind', 'rain' could be the reading"),
        (table("t,p,q,v", "{t},s{a},r{a},2"), "any of 'p', 'q' could be the agents' names"),
        (table("sent,got,who,v", "{t},{t},s{a},2"), "any of 'sent', 'got' could be the time"),
        (table("t,who", "{t},s{a}"), "no column holds numbers"),
    ],
)
def test_several_candidates_are_listed(tmp_path, content, cause):
    assert cause in refusal(guess, write(tmp_path, content), NOTHING, DETECT)


def test_the_graph_and_the_user_settle_what_is_open(tmp_path):
    path = write(tmp_path, table("t,p,q,v,w", "{t},s{a},r{a},2,3"))
    found = guess(path, Columns("w"), DETECT, ["r7", "r8"])
    assert found.settings == {"agent_column": "q", "time_column": "t"}


def test_only_unmistakable_codes_are_taken_for_missing():
    frame = pd.DataFrame({"a": [1, -9999, 2, 3], "b": [99, 99, 99, 2]})
    found = guess(frame, NOTHING, DETECT)
    assert found.settings == {"missing": ("-9999",)}
    assert any(note.startswith("99 comes 3 times") for note in found.readings().notes)


def clocks(offsets):
    """Readings about every ten minutes."""
    seconds = 600 * np.arange(50) + offsets
    times = pd.Timestamp("2024-05-01") + pd.to_timedelta(seconds.ravel(), "s")
    return pd.DataFrame({"time": times, "agent": np.repeat(list("abc"), 50), "v": 1.0})


@pytest.mark.parametrize(
    ("offsets", "every"),
    [
        (np.zeros((3, 1)), None),
        (np.array([[0], [10_000 * 600], [0]]), None),
        (np.tile(np.cumsum(np.arange(50) % 3) ** 2 * 40 - 599 * np.arange(50), (3, 1)), None),
        (np.array([[0], [17], [400]]), "10min"),
        (np.random.default_rng(0).integers(-20, 20, (3, 50)), "15min"),
    ],
)
def test_a_step_is_chosen_when_times_do_not_line_up(offsets, every):
    assert guess(clocks(offsets), NOTHING, DETECT).settings.get("every") == every


def test_agents_own_files_are_guessed_and_parsed_once(tmp_path):
    frame = clocks(np.array([[0], [17], [400]]))
    frame.loc[149, "v"] = -999
    for name, own in frame.groupby("agent"):
        own.drop(columns="agent").to_csv(tmp_path / f"{name}.csv", index=False)
    found = guess(pattern := tmp_path / "{agent}.csv", NOTHING, DETECT)
    settings = {"target": "v", "time_column": "time", "missing": ("-999",), "every": "10min"}
    assert (found.settings, found.agents) == (settings, ["a", "b", "c"])
    columns = Columns("v", time="time", missing=("-999",), every="10min", alone=True)
    before = TextReader.bytes_read
    first, second = found.readings(), read_files(pattern, columns, found.agents)
    assert TextReader.bytes_read == before
    assert bits(first) == bits(second) == bits(read_readings(frame, columns, found.agents, DETECT))


def test_a_file_is_parsed_once_unless_it_has_changed(tmp_path):
    path, columns = write(tmp_path, "a,b\n1,2\n"), Columns("", intercept=True)
    guess(path, NOTHING, DETECT)
    before = TextReader.bytes_read
    assert read_readings(path, columns, ["b"], DETECT).values.tolist() == [[2, 1]]
    assert TextReader.bytes_read == before
    guess(path, NOTHING, DETECT)
    write(tmp_path, "a,b\n1,30\n")
    assert read_readings(path, columns, ["b"], DETECT).values.tolist() == [[30, 1]]


def test_noaa_needs_no_flag():
    found = guess(path := real_file("noaa/tmax.csv"), NOTHING, DETECT)
    assert found.settings == {"time_column": "date", "missing": ("-9999",)}
    expected = pd.read_csv(path, index_col=0, na_values=[-9999])
    assert found.agents == list(expected)
    np.testing.assert_array_equal(found.readings().window(1, 1461)[:, :, 0], expected)
