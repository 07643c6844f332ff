"""Wide tables, typed formats, units, codes, quantities and clocks."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from formats.tables_support import DETECT, bits, read_files, refusal, write

from dm_mpi import Scenario
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.one_table import read_readings
from dm_mpi.formats.tables import delimited

NAN, NAMES = np.nan, ["a", "b"]
MAY = datetime.datetime(2024, 5, 1, tzinfo=datetime.UTC).timestamp()
WIDE = "time,b,a\n2024-05-01 01:00,3,\n2024-05-01 00:00,2.5,1\n2024-05-01 02:00,4,5\n"
LEVELS = [[1, 2.5], [NAN, 3], [5, 4]]


@pytest.fixture(params=[2**60, 0], ids=["cell by cell", "arrow"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "ARROW_BYTES", request.param)
    monkeypatch.setattr(delimited, "_SMALL_BYTES", 0)

    def read(source, target="", names=NAMES, **columns):
        source = write(tmp_path, source) if isinstance(source, str | bytes) else source
        return read_readings(source, Columns(target, alone=True, **columns), names, DETECT)

    return read


def assert_levels(readings, expected):
    np.testing.assert_array_equal(readings.window(1, readings.length)[:, :, 0], expected)


def wide_frame():
    index = pd.date_range("2024-05-01", periods=3, freq="h")
    return pd.DataFrame(LEVELS, index, NAMES)


def test_a_wide_table_gives_what_its_long_form_does(read):
    wide = read(WIDE, time="time", intercept=True)
    long = wide_frame().melt(var_name="agent", ignore_index=False)
    assert bits(wide) == bits(read(long, "value", time="index", intercept=True))
    assert_levels(wide, LEVELS)
    assert (wide.dated, (wide.times - MAY).tolist(), wide.name) == (True, [0, 3600, 7200], "data")


def test_a_wide_table_shares_regressors_and_notes_what_it_leaves(read):
    readings = read("a (°C),u,B (°C),z\n1,2,3,9\n4,,5,9\ninf,6,7,9\n", "air", regressors=("u",))
    assert readings.values.tolist() == [[1, 2], [3, 2], [7, 6]]
    assert (readings.name, readings.unit, readings.iteration.tolist()) == ("air", "°C", [1, 1, 3])
    assert all(text in " ".join(readings.notes) for text in ("wide", "'z'", "infinite", "case"))


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        ("agent,d\na,1\n", {}, "give --target"),
        ("site,d\na,1\n", {}, "head a column with each agent's name, such as 'a'"),
        ("a,b,a\n1,2,3\n", {}, "'a' has two columns"),
        ("a,b,A\n1,2,3\n", {}, "'a' has two columns"),
        ("t,a,b\n1,2,3\n1,2,3\n", {"time": "t"}, "line 3: the table already has this time"),
        ("a,b\n1,2\n", {"every": "1h"}, "Give --time-column"),
        ("t,a,b\n1,2,3\n", {"time": "t", "every": "hourly"}, "no duration"),
        ("k,a,b\nx,1,2\n", {"where": ("k",)}, "COLUMN=VALUE"),
        ("k,a,b\nx,1,2\n", {"where": ("k=y",)}, "That column has 'x'"),
        (b"CDF\x01\0\0", {}, "NetCDF file, and is not read. Save the table as CSV or Parquet"),
        ('[{"a": 1}]', {}, "pandas.read_json"),
        (b"PAR1 cut short", {}, "damaged Parquet"),
        (b"PK\x03\x04 cut short", {}, "Unpack it"),
    ],
)
def test_faults_are_named(read, content, columns, cause):
    assert cause in refusal(read, content, **columns)


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_frames_parquet_and_pandas_text_agree(read, tmp_path, zone):
    frame = wide_frame().tz_localize(zone)
    frame.astype({"a": "float32"}).to_parquet(stored := tmp_path / "wide.parquet")
    for source in (frame, stored, frame.to_csv()):
        readings = read(source, time="index")
        assert_levels(readings, LEVELS)
        assert readings.times[0] == MAY - 7200 * bool(zone)


@pytest.mark.parametrize("kind", [str, "category", "int16"])
def test_long_parquet_in_several_groups(read, tmp_path, kind):
    frame = pd.DataFrame(
        {
            "agent": pd.Series([7, 8, 7, 8]).astype(kind),
            "day": [datetime.date(2024, 5, day) for day in (1, 1, 2, 2)],
            "d": pd.array([1, None, 3, -99], "Int32"),
            "ignored": [[1], [2], [], []],
        }
    )
    frame.to_parquet(path := tmp_path / "long.parquet", row_group_size=3)
    readings = read(path, "d", ["7", "8"], time="day", missing=("-99",))
    assert_levels(readings, [[1, NAN], [3, NAN]])
    assert (readings.times - MAY).tolist() == [0, 86400]
    assert "lists" in refusal(read, path, "ignored", ["7"])


def test_nanoseconds_keep_their_order(read):
    times = pd.to_datetime([1_700_000_000 * 10**9 + k for k in (2, 0, 1)])
    assert_levels(read({"t": times, "a": [3, 1, 2]}, names=["a"], time="t"), [[1], [2], [3]])


def test_a_workbook_with_a_title_units_and_other_sheets(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these readings"])
    sheet = book.create_sheet("May")
    for row in ["Masts"], [], ["time", 1001, 1002], [None, "m/s", "m/s"]:
        sheet.append(row)
    for time, levels in zip(wide_frame().index, LEVELS, strict=True):
        sheet.append([time, *(None if level != level else level for level in levels)])
    book.save(path := tmp_path / "masts.xlsx")
    readings = read(path, names=["1001", "1002"], time="time")
    assert_levels(readings, LEVELS)
    assert (readings.unit, readings.times[0]) == ("m/s", MAY)
    assert "Read the sheet 'May'" in readings.notes[0]
    sheet["B7"] = "calm"
    book.save(path)
    assert "sheet 'May', line 7" in refusal(read, path, names=["1001", "1002"], time="time")


@pytest.mark.parametrize(
    "content",
    [
        '"TOA5","mast","CR300","7","x"\n"t","d"\n"TS","m/s"\n"","Max"\n1,3\n2,"NAN"\n3,4\n',
        "#t  d\n#h  m/s\n1 3\n2 MM\n3 4\n",
        "t,d [m/s]\n1,3\n2,unavailable\n3,4\n",
        "t\td (m/s)\n5s\t14n\n1\t3\n2\tM\n3\t4\n",
    ],
)
def test_unit_rows_and_words_for_missing_values(tmp_path, content):
    write(tmp_path, content, "a.dat")
    target = next((name for name in ("d [m/s]", "d (m/s)") if name in content), "d")
    readings = read_files(tmp_path / "{agent}.dat", Columns(target, (), True, time="t"), ["a"])
    assert_levels(readings, [[3], [NAN], [4]])
    assert (readings.name, readings.unit) == ("d", "m/s")


@pytest.mark.parametrize("first", ["a,broken,x", "c,2x,1"])
def test_a_bad_first_row_is_not_taken_for_units(read, first):
    assert "line 2" in refusal(read, f"agent,d,k\n{first}\nb,1,y\na,2,y\n", "d")


def column(values):
    return "agent,d\n" + "".join(f"a,{value}\n" for value in values)


@pytest.mark.parametrize(
    ("values", "noted"),
    [
        ([20, 21, -9999, 22], ["-9999"]),
        ([20, 21, -9999, 999.9, -999, 22], ["-9999", "-999", "999.9"]),
        ([1.5, 99] * 3, ["99"]),
        ([20, 21, 22, 85, 85, 85], ["85"]),
        ([20, 21, 22, 85], []),
        ([0, 1] * 9, []),
        ([998, 999.9, 1013, 1002], []),
        ([0, 0, 0, 0, 1, 2, 3], []),
        ([97, 98, 99, 99, 99], []),
    ],
)
def test_values_that_look_like_codes_get_a_note(read, values, noted):
    notes = read(column(values), "d", ["a"]).notes
    assert [note.split()[0] for note in notes] == noted
    cleaned = read(column(values), "d", ["a"], missing=tuple(noted))
    assert cleaned.values.ravel().tolist() == [v for v in values if str(v) not in noted]
    assert not cleaned.notes


def test_missing_takes_words_and_numbers_in_any_spelling(read):
    content = "agent;d\na;E_7\na;-99,90\na;2,5\n"
    assert read(content, "d", missing=("E_7", "-99.9")).values.tolist() == [[2.5]]
    single = {"agent": NAMES, "d": np.array([-999.9, 1], np.float32)}
    assert "--missing -999.9." in read(single, "d").notes[0]
    assert read(single, "d", missing=("-999.9",)).values.tolist() == [[1]]
    assert Scenario(data="x", missing=[-9999, "n"], time_column=["y", "m"]).missing == (
        "-9999",
        "n",
    )


MIXED = "agent,t,{},unit,value\na,1,heat,°C,20\na,1,wet,%,60\nb,1,heat,°C,21\nb,1,wet,%,61\n"


def test_several_quantities_are_never_pooled_in_silence(read):
    assert "--where _field=heat" in refusal(read, MIXED.format("_field"), "value")
    plain = MIXED.format("what").replace("°C", "%")
    assert "differ in 'what'" in refusal(read, plain, "value", time="t", every="1")
    assert "--where what=heat" in read(plain, "value").notes[0]
    assert "compare like with like" in read("agent,unit,d\na,K,1\nb,°C,2\n", "d").notes[0]
    assert not read("agent,status,d\na,ok,1\na,low,2\nb,ok,3\n", "d").notes


@pytest.mark.parametrize("more", ["", "a,soon,door,,open\n"])
def test_where_picks_a_quantity_with_its_name_and_unit(read, more):
    readings = read(MIXED.format("_field") + more, "value", time="t", where=("_field=Wet",))
    assert_levels(readings, [[60, 61]])
    assert (readings.name, readings.unit, readings.notes) == ("wet", "%", [])


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("year,month,day,hour,minute", "2024,5,1,13,30"),
        ("YY,MM,DD,hh,mm", "24,05,01,13,30"),
        ("day,month,year,time", "1,May,2024,13:30"),
        ("year,doy,hhmm", "2024,122,1330"),
        ("p,q,r,s,t", "2024,5,1,13,30"),
        ("date,time", "2024-05-01,1:30 PM"),
        ("date,hour", "20240501,1330"),
    ],
)
def test_time_in_several_columns(read, tmp_path, names, cells):
    content = f"agent,{names},level\na,{cells},1\n"
    for source in (content, pd.read_csv(write(tmp_path, content, "frame.csv"))):
        assert read(source, "level", time=names).times.tolist() == [MAY + 13.5 * 3600]


def test_only_a_leap_year_has_a_day_366(read):
    readings = read("agent,year,doy,d\na,2024,366,1\n", "d", time="year,doy")
    assert readings.times.tolist() == [MAY + 244 * 86400]
    assert "line 2" in refusal(read, "agent,year,doy,d\na,2023,366,1\n", "d", time="year,doy")


def test_an_impossible_split_time_names_its_line(read):
    assert "line 2" in refusal(read, "agent,year,month,v\na,2024,13,1\n", "v", time="year,month")


@pytest.mark.parametrize("time", [20240501, 2024050100, int(MAY), int(MAY) * 1000])
def test_numbers_that_are_dates_are_stated(read, time):
    readings = read(f"agent,t,d\na,{time},1\n", "d", ["a"], time="t")
    assert (readings.dated, readings.times.tolist()) == (True, [MAY])
    assert "were taken for" in readings.notes[0]


def test_every_averages_alike_from_one_table_and_from_files(read, tmp_path):
    rows = {"a": ["00:01,1", "00:09,2", "00:10,", "00:31,5"], "b": ["00:12,3", "00:12,4"]}
    for name, lines in rows.items():
        write(tmp_path, "t,d\n" + "".join(f"2024-05-01 {line}\n" for line in lines), f"{name}.csv")
    lines = [f"{name},2024-05-01 {line}\n" for name in rows for line in rows[name]]
    whole = read("agent,t,d\n" + "".join(lines), "d", time="t", every="10min")
    assert_levels(whole, [[1.5, NAN], [NAN, 3.5], [5, NAN]])
    assert (whole.times - MAY).tolist() == [0, 600, 1800]
    columns = Columns("d", time="t", every="10min", alone=True)
    assert bits(read_files(tmp_path / "{agent}.csv", columns, NAMES)) == bits(whole)
    assert_levels(read(WIDE, time="time", every="2h"), [[1, 2.75], [5, 4]])
