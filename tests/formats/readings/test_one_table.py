import pickle

import numpy as np
import pandas as pd
import pytest
from formats.tables_support import (
    CELLS,
    DETECT,
    SAVED_AS,
    SEEDED,
    TABLE_TEXT,
    bits,
    outcome,
    refusal,
    write,
)
from hypothesis import given
from hypothesis import strategies as st
from support import real_file

from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.one_table import read_readings
from dm_mpi.formats.tables import delimited

NAN = np.nan
NAMES = ["001", "NA", "Bréhat"]
PLAIN, TIMED = Columns("d", ("u",)), Columns("d", ("u",), time="time")
CLEAN = """agent,time,d,u
001,2014-01-13,0.1,2
NA,2014-01-14,-3,4.25
001,2014-01-14,,5
Bréhat,2014-01-15,6,7
001,2014-01-15,8,1e-3
"""
HEAD, BODY = CLEAN.split("\n", 1)
BY_TIME = [
    [[0.1, 2], [NAN, NAN], [NAN, NAN]],
    [[NAN, NAN], [-3, 4.25], [NAN, NAN]],
    [[8, 1e-3], [NAN, NAN], [6, 7]],
]


def use_arrow(patch, block_bytes=40):
    """Send small files the way of large ones."""
    patch.setattr(delimited, "ARROW_BYTES", 0)
    patch.setattr(delimited, "_SMALL_BYTES", 0)
    patch.setattr(delimited, "BLOCK_BYTES", block_bytes)


@pytest.fixture(params=["cell by cell", "arrow"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "ARROW_BYTES", 2**60)
    if request.param == "arrow":
        use_arrow(monkeypatch)
    return lambda content, columns=TIMED, names=NAMES: read_readings(
        write(tmp_path, content), columns, names, DETECT
    )


def assert_holds(readings, expected):
    assert bits(readings) == (np.shape(expected), np.array(expected, float).tobytes())


def test_rows_are_iterations_without_a_time_column(read):
    gap = [NAN, NAN]
    assert_holds(
        read(CLEAN, PLAIN), [[[0.1, 2], [-3, 4.25], [6, 7]], [gap] * 3, [[8, 1e-3], gap, gap]]
    )


LAYOUTS = {
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",,", ",NA,").replace(",", "    "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "title": "d and u by agent and time\n\nExported,2024-01-31\n" + CLEAN,
    "comments": f"# logger 7\n{HEAD}\n# restarted, 1, 2, 3\n{BODY}",
    "header as a comment": "# " + CLEAN,
    "underline": f"{HEAD}\n-,,-,-\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n,,,\n \n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "missing as words": CLEAN.replace(",,", ",#N/A,"),
    "day first": CLEAN.replace("2014-01-13", "13/1/2014").replace("2014-01-15", "15 Jan 2014"),
    "plain times": CLEAN.replace("2014-01-", "0."),
    "rows reversed": "\n".join([HEAD, *reversed(BODY.splitlines())]),
    "a note over lines": HEAD + ",note\n" + BODY.replace("\n", ',"one\nNA,1,2,3,""two"""\n'),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_same_bits(read, layout):
    assert_holds(read(LAYOUTS[layout]), BY_TIME)


@pytest.mark.parametrize("saved", SAVED_AS)
def test_any_encoding_gives_the_same_bits(read, saved):
    assert_holds(read(SAVED_AS[saved](CLEAN)), BY_TIME)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("NA,2014-01-16,1", "3 cells, where line 1 has 4"),
        ("NA,2014-01-16,1,2,5", "5 cells, where line 1 has 4"),
        ("NA,2014-01-16,1,about 2", "'about 2' in column 'u' is not a number"),
        ("NA,14 Jan 2014,1,2", "agent 'NA' already has this time"),
        ("NA,soon,1,2", "'soon' in column 'time' is not a time"),
        (",2014-01-16,1,2", "the agent's name is empty"),
        ('NA,2014-01-16,1,"2', "a quote opens a cell"),
        ('NA,2014-01-16,1,"1,234"', "'1,234' in column 'u' does not fit"),
    ],
)
def test_a_bad_row_names_its_line(read, row, cause):
    assert f"line 8: {cause}" in refusal(read, f"{CLEAN}\n{row}\nNA,2014-01-17,1,2\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("agent,d,u,u\nNA,1,2,3\n", "line 1: columns 3 and 4 are both called 'u'"),
        ("A title\nsite,d,u\nNA,1,2\n", "line 2: give --agent-column"),
        ("agent;d;uu\nNA;1;2\n", "Did you mean 'uu'? The columns are 'agent', 'd', 'uu'."),
        ("agent;d;u\nNA;1,234;2\n", "line 2: '1,234' is ambiguous. Give --decimal"),
        ("agent,d,u\n1,1,2\n", "'1' may be the graph's '001', with leading zeros lost"),
        ("agent,d,u\nNA,1,\n", "column 'u' has no values"),
        ("agent,d,u\n", "has no rows"),
        ("", "is empty"),
    ],
)
def test_a_bad_file_names_its_cause(read, content, cause):
    assert cause in refusal(read, content, PLAIN)


def test_thousands_late_in_a_file_settle_those_before(read):
    content = "agent;d;u\nNA;2,5;1.000\n" + "NA;1;1\n" * 20 + "NA;1.000,5;1\n"
    assert read(content, PLAIN).values[[0, -1]].tolist() == [[2.5, 1000], [1000.5, 1]]


def test_what_is_left_out_is_noted(read):
    readings = read("agent,time,d,u\nNA,1,inf,1\nNA,2,1,2\nNA,,3,4\nstray,3,5,6\n#7,3,5,6\n")
    assert_holds(readings.of([1]), [[[NAN, NAN]], [[1, 2]]])
    stray, untimed, infinite, without = readings.notes
    assert "2 names not in the graph: 'stray', '#7'" in stray
    assert untimed.endswith("line 4.")
    assert infinite.endswith("line 2.")
    assert "'001', 'Bréhat'" in without


def test_an_intercept_comes_last_and_may_stand_alone(read):
    assert read(CLEAN, Columns("d", ("u",), True)).values[0].tolist() == [0.1, 2, 1]
    assert read(CLEAN, Columns("u", (), True)).values[1].tolist() == [5, 1]
    assert "--intercept" in refusal(read, CLEAN, Columns("d"))


def test_names_that_differ_only_in_case_stay_apart(read):
    readings = read("agent,t,T\na,1,2\nA,3,4\n", Columns("T", ("t",)), ["A", "a"])
    assert_holds(readings, [[[4, 3], [2, 1]]])


def test_more_agents_than_sixteen_bits_keep_their_rows():
    agents = np.random.default_rng(0).permutation(np.arange(140_000) // 2)
    data = {"agent": agents, "d": agents, "u": np.arange(len(agents))}
    window = read_readings(data, PLAIN, list(map(str, range(70_000))), DETECT).window(1, 2)
    assert (window[:, :, 0] == np.arange(70_000)).all()
    assert (window[0, :, 1] < window[1, :, 1]).all()


@pytest.mark.parametrize("order", ["by time", "by agent", "shuffled"])
def test_rows_in_any_order_reach_their_agent_and_time(order):
    random = np.random.default_rng(0)
    expected = random.normal(size=(50, 7, 2))
    expected[random.random((50, 7)) < 0.6] = NAN
    expected[:, 3] = 1
    time, agent = np.nonzero(~np.isnan(expected[:, :, 0]))
    d, u = expected[time, agent].T
    frame = pd.DataFrame({"agent": agent, "time": time / 4, "d": d, "u": u})
    if order == "by agent":
        frame = frame.sort_values(["agent", "time"])
    elif order == "shuffled":
        frame = frame.sample(frac=1, random_state=0)
    assert_holds(read_readings(frame, TIMED, list("0123456"), DETECT), expected)


def test_windows_and_parts_agree_with_the_whole(read):
    part = pickle.loads(pickle.dumps(read(CLEAN).of(np.array([2, 0]))))
    padded = np.concatenate((BY_TIME, np.full((4, 3, 2), NAN)))
    for first in range(1, 6):
        window = part.window(first, 2)
        assert window.flags.c_contiguous
        np.testing.assert_array_equal(window, padded[first - 1 : first + 1, [2, 0]])
    assert part.of([]).window(1, 5).shape == (5, 0, 2)


def test_frames_and_mappings_give_the_bits_of_the_file(tmp_path):
    texts = pd.read_csv(write(tmp_path, CLEAN), dtype=str, keep_default_na=False)
    typed = texts.assign(
        d=pd.array([0.1, -3, None, 6, 8], "Float64"),
        u=texts.u.astype(float),
        time=pd.to_datetime(texts.time, utc=True),
        agent=texts.agent.astype("category"),
    )
    objects = {name: list(column) for name, column in typed.items()}
    for source in (texts, typed, typed.set_index(["time", "agent"]), objects):
        assert_holds(read_readings(source, TIMED, NAMES, DETECT), BY_TIME)


def test_pairs_of_arrays():
    pairs = {1: ([1, 2], [[3, 4], [5, NAN]]), "0": (np.ones((1, 1)), np.ones((1, 2))), 2: ([], [])}
    gap = [NAN] * 4
    assert_holds(
        read_readings(pairs, Columns("", (), True), ["0", "1", "2"], DETECT),
        [[[1, 1, 1, 1], [1, 3, 4, 1], gap], [gap] * 3],
    )


@pytest.mark.parametrize(
    ("source", "columns", "cause"),
    [
        ({"NA": ([1, 2], [1])}, Columns(""), "d of shape (2,) and U of shape (1,)"),
        ({"NA": ([1], [1]), "001": ([1], [[1, 2]])}, Columns(""), "the same regressors"),
        ({"NA": ([1j], [1])}, Columns(""), "real numbers"),
        ({"NA": 5}, Columns(""), "a pair of arrays"),
        ({"agent": ["NA"], "d": [1, 2], "u": [1, 2]}, PLAIN, "differ in length"),
        ({"agent": ["NA"], "d": [[1, 2]], "u": [1]}, PLAIN, "one value a row"),
        ({"agent": ["NA"] * 2, "d": [1, "x"], "u": [1, 2]}, PLAIN, "row 1: 'x' in column 'd'"),
        ({"agent": [], "d": [], "u": [], "time": []}, TIMED, "no rows"),
        ([1, 2], PLAIN, "is a list"),
    ],
)
def test_bad_data_in_memory_names_its_cause(source, columns, cause):
    assert cause in refusal(read_readings, source, columns, NAMES, DETECT)


@SEEDED
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=9))
def test_floats_come_back_exactly(read, values):
    content = "agent,d,u\n" + "".join(f"NA,{value!r},{value:.25e}\n" for value in values)
    assert read(content, PLAIN).values.tobytes() == np.repeat(values, 2).tobytes()


ROWS = st.lists(
    st.tuples(*(st.sampled_from([usual] * 80 + CELLS) for usual in ("a", "1", "2", "x"))),
    max_size=6,
)


@SEEDED
@given(ROWS, TABLE_TEXT | st.just(""), st.sampled_from(",;\t "), st.sampled_from([1, 30, 999]))
def test_arrow_and_cell_by_cell_agree_on_any_text(tmp_path, rows, tail, separator, block_bytes):
    lines = map(separator.join, [("agent", "d", "u", "note"), *rows])
    path = write(tmp_path, "\n".join([*lines, tail]))

    def result():
        readings = read_readings(path, PLAIN, ["a", "b", "NA"], DETECT)
        return bits(readings), readings.notes

    careful = outcome(result)
    with pytest.MonkeyPatch.context() as patch:
        use_arrow(patch, block_bytes)
        assert outcome(result) == careful


@SEEDED
@given(TABLE_TEXT, TABLE_TEXT)
def test_any_text_gives_readings_or_a_message(tmp_path, above, below):
    path = write(tmp_path, f"{above}\n{CLEAN}{below}")
    result = outcome(read_readings, path, TIMED, NAMES, DETECT)
    assert str(path) in result if isinstance(result, str) else np.isfinite(result.values).all()


def test_molene_gives_its_known_exposures(read, monkeypatch):
    molene = real_file("molene/readings.csv")
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2**16)
    frame = pd.read_csv(molene, dtype=str)
    names = list(frame.station.unique())
    columns = Columns("wind", ("regional_wind",), False, "station", "time")
    readings = read(molene.read_bytes(), columns, names)
    assert bits(readings) == bits(read_readings(frame, columns, names, DETECT))
    d, u = np.moveaxis(readings.window(1, 744), 2, 0)
    exposure = np.nansum(d * u, axis=0) / np.nansum(u * u, axis=0)
    assert (round(np.median(exposure), 2), (exposure > 1.55).sum()) == (0.92, 5)
