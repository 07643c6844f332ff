import datetime

import numpy as np
import pytest
from formats.tables_support import DETECT, SEEDED, outcome, refusal
from hypothesis import given
from hypothesis import strategies as st

from dm_mpi.formats.tables.dates import read_date, read_iso_dates
from dm_mpi.formats.tables.numerals import Notation
from dm_mpi.formats.tables.times import TimeColumn
from dm_mpi.formats.text import Dialect

MOMENTS = st.datetimes(datetime.datetime(1969, 1, 1), datetime.datetime(2068, 12, 31))


def times(cells, dialect=DETECT):
    """Each cell is a batch of its own, as if they lay far apart in a file."""
    column = TimeColumn("time", dialect, Notation())
    for line, cell in enumerate(cells, 2):
        column.add([cell], np.zeros(1, int), lambda _, line=line: f"line {line}")
    return column.settle().tolist()


def seconds(*parts):
    return datetime.datetime(*parts, tzinfo=datetime.UTC).timestamp()


@pytest.mark.parametrize(
    "cell",
    [
        "2014-01-31T18:30",
        "2014-01-31 18:30:00,000",
        "2014-01-31T18:30:00.000000000Z",
        "2014-01-31T19:30+01:00",
        "2014-02-01T00:00:00+0530",
        "2014-01-31 13:30 -05",
        "20140131T183000Z",
        "2014/1/31 18:30 UTC",
        "31/01/2014 18:30",
        "1/31/2014 6:30 PM",
        "31.01.2014, 18:30",
        "31-Jan-14 18:30",
        "January 31st, 2014 at 6:30 p.m.",
        "Fri, 31 Jan 2014 18:30:00 GMT",
    ],
)
def test_spellings_of_one_moment(cell):
    assert times([cell]) == [seconds(2014, 1, 31, 18, 30)]


def test_noon_midnight_and_plain_numbers():
    assert times(["12:00 AM", "12 PM", "24:00"]) == [0, 43200, 86400]
    assert times(["41640.5", "-3", "1e3"]) == [41640.5, -3, 1000]


def test_a_missing_time_does_not_change_how_its_batch_is_read():
    column = TimeColumn("time", DETECT, Notation())
    column.add(["20140131", "", "20140199"], np.arange(3), str)
    np.testing.assert_array_equal(column.settle(), [20140131, np.nan, 20140199])


def test_a_later_date_or_the_flag_settles_the_order():
    assert times(["01/02/2014", "13/02/2014"])[0] == seconds(2014, 2, 1)
    assert times(["01/02/2014", "01/13/2014"])[0] == seconds(2014, 1, 2)
    assert times(["01/02/14"], Dialect(date_order="mdy")) == [seconds(2014, 1, 2)]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/01/2014", "01/02/2014"], "--date-order"),
        (["14/01/14", "14/01/31"], "--date-order"),
        (["13/01/2014", "01/13/2014"], "another order than line 2"),
        (["2014-01-01 10:00", "2014-01-01 11:00Z"], "with a time zone"),
        (["2014-01-01", "7"], "a plain number"),
        (["2014-02-28", "2014-02-30"], "not a time"),
        (["2014-02-28", "2014-02-28 13:00 PM"], "not a time"),
        (["1", "inf"], "not a time"),
    ],
)
def test_doubtful_times_name_their_line(cells, cause):
    message = refusal(times, cells)
    assert message.startswith("line 3")
    assert cause in message


@SEEDED
@given(MOMENTS, st.sampled_from(["%d/%m/%y %H:%M:%S", "%b %d %Y %I:%M:%S %p", "%Y%m%dT%H%M%S"]))
def test_what_strftime_writes_comes_back(moment, pattern):
    expected = seconds(*moment.timetuple()[:6])
    assert times([moment.strftime(pattern)], Dialect(date_order="dmy")) == [expected]


@SEEDED
@given(st.lists(MOMENTS, min_size=1), st.sampled_from(["", "Z", "+05:30", "-0800"]))
def test_the_fast_way_gives_the_same_bits(moments, zone):
    texts = [moment.isoformat(timespec="microseconds") + zone for moment in moments]
    assert read_iso_dates(texts)[1].tolist() == [read_date(text)[1][0] for text in texts]


@SEEDED
@given(st.lists(st.sampled_from([*"0129-/.:+TZ ,²٣", "2014", "31", "Jan", "pm"]), max_size=14))
def test_any_cell_gives_a_time_or_a_message(pieces):
    result = outcome(times, ["".join(pieces)])
    assert result.startswith("line 2") if isinstance(result, str) else not np.isinf(result).any()
