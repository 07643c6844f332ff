import csv
import io
import math

import numpy as np
import pytest
from formats.tables_support import DETECT, SEEDED, TABLE_TEXT, outcome, refusal, write
from hypothesis import example, given
from hypothesis import strategies as st

from dm_mpi import limits
from dm_mpi.formats.graphs.grid import CellGrid
from dm_mpi.formats.tables.cell_spans import short_numbers
from dm_mpi.formats.tables.header import naming_all
from dm_mpi.formats.tables.numerals import Notation, is_number
from dm_mpi.formats.tables.registry import open_table
from dm_mpi.formats.tables.rows import column_finder
from dm_mpi.formats.tables.splitter import Splitter
from dm_mpi.formats.text import Dialect

CLEAN = "id,x,y\n001,1.5,2\nNA,-3,4.25\n"
BODY = CLEAN.partition("\n")[2]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", ",,\n"),
        "sep=:\n" + CLEAN.replace(",", ":"),
        "  ID    X     Y\n----------\n 001  1,5     2\n  NA   -3  4,25",
        '"id","x","y"\n"001","1,5", "2" \n"NA","−3","4,25"\n',
        "Sensors\n" + CLEAN,
        "Sensors of the east wing,,\n,,\n" + CLEAN + ",,\n",
        "Exported,2024-01-31\nSite,East; upper\n\n" + CLEAN,
        "My sensor positions\n\n" + CLEAN.replace(",", " "),
        "# a comment, with, commas\nid,x,y\n\n% another\n" + BODY,
        ",id,x,y\n,001,1.5,2\n,NA,-3,4.25\n",
        "| id | x | y |\n|---|--:|--:|\n| 001 | 1.5 | 2 |\n| NA | -3 | 4.25 |\n",
    ],
)
def test_a_table_is_the_same_however_laid_out(tmp_path, content):
    reader = open_table(write(tmp_path, content), DETECT)
    name, *axes = map(column_finder(reader.names, ""), ("id", "x", "y"))
    table = reader.read(axes, [name])
    assert table.labels[0].cells() == ["001", "NA"]
    assert table.numbers.tolist() == [[1.5, 2], [-3, 4.25]]


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("a,,\nb,1,2\nc,3,4\n", ["a", "", ""]),
        ("7 1,5 2,5\n8 3,5 4,5\n", ["7", "1,5", "2,5"]),
        ("New York,Boston\nBoston,Salt Lake\n", ["New York", "Boston"]),
        (",a,b\na,0,1\nb,1,0\n", ["", "a", "b"]),
        ("a,b\n\nc,d\n", ["a", "b"]),
        ("Roads of the county\n1,2\n2,3\n", ["1", "2"]),
    ],
)
def test_the_first_row_of_data_is_never_taken_for_a_title(tmp_path, content, first):
    assert CellGrid.read(open_table(write(tmp_path, content), DETECT)).rows(0, 1, True)[0] == first


def test_known_headings_find_the_header(tmp_path):
    path = write(tmp_path, "Made by,Gephi\nSource,Target\na,b\n")
    assert open_table(path, DETECT, naming_all("source", "target")).read([], [0]).lines == [3]


def test_rows_of_other_lengths_are_refused_unless_asked_for(tmp_path):
    path = write(tmp_path, "1 2\n2 3 0.5\n3 4\n")
    assert "line 2: 3 cells, where line 1 has 2" in refusal(open_table(path, DETECT).read, [0])
    assert CellGrid.read(open_table(path, DETECT)).widths.tolist() == [2, 3, 2]


def test_a_long_line_is_refused(tmp_path):
    path = write(tmp_path, "a,b\n" + "1" * (limits.MAX_LINE_BYTES + 1))
    assert "line 2: longer than the limit" in refusal(open_table, path, DETECT)


def numbers(folder, cells, dialect=DETECT):
    content = "id;v\n" + "".join(f"a;{cell}\n" for cell in cells)
    return open_table(write(folder, content), dialect).read([1]).numbers[:, 0]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "2"], [1.234, 2]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1.234", "2,5", "1.234,5"], [1234, 2.5, 1234.5]),
        (["1\xa0234,5", "1'234", "1,5E-3"], [1234.5, 1234, 0.0015]),
        (["１２．５", "n/a", "#DIV/0!", ""], [12.5, math.nan, math.nan, math.nan]),
    ],
)
def test_numbers_in_their_notations(tmp_path, cells, values):
    np.testing.assert_array_equal(numbers(tmp_path, cells), values)


@pytest.mark.parametrize("cells", [["7", "1,234"], ["2.5", "2,5"], ["2,5", "1.234"]])
def test_doubtful_numbers_name_their_line_and_the_flag(tmp_path, cells):
    message = refusal(numbers, tmp_path, cells)
    assert "line 3" in message
    assert "--decimal" in message


def test_the_flag_or_another_column_settles_a_doubt(tmp_path):
    assert numbers(tmp_path, ["1,234"], Dialect(decimal="point")) == 1234
    assert numbers(tmp_path, ["1,234"], Dialect(decimal="comma")) == 1.234
    assert (
        open_table(write(tmp_path, "x;y\n1,234;2,5\n"), DETECT).read([0, 1]).numbers[0, 0] == 1.234
    )


@pytest.mark.parametrize("cell", ["1_000", "10²", "12 kg", "1,23,4", "0x10", "1 2", "(5)"])
def test_what_only_looks_like_a_number(tmp_path, cell):
    assert not is_number(cell)
    assert "line 2" in refusal(numbers, tmp_path, [cell])


@SEEDED
@given(
    st.lists(st.lists(st.text('ab",; \n', max_size=5), min_size=2, max_size=4), max_size=4),
    st.sampled_from(",;\t"),
)
def test_cells_that_the_csv_module_writes_come_back(tmp_path, rows, separator):
    csv.writer(out := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(rows)
    found = Splitter(tmp_path, separator).rows(out.getvalue().split("\n"), 1)
    expected = [[cell.strip() for cell in row] for row in rows]
    assert [row for row, _ in found if any(row)] == [row for row in expected if any(row)]


@SEEDED
@given(TABLE_TEXT | st.text())
def test_any_text_gives_a_square_table_or_a_message(tmp_path, content):
    reader = outcome(open_table, write(tmp_path, content), DETECT)
    if not isinstance(reader, str):
        table = outcome(reader.read_with_first_row, [0], range(len(reader.names)))
        if not isinstance(table, str):
            assert {len(column.codes) for column in table.labels} == {len(table.numbers)}


@SEEDED
@given(
    st.lists(st.sampled_from([*"0-−.,' \xa0e", "1", "12", "345", "345", "99999999"])).map("".join),
    st.sampled_from([Notation(mark, grouped) for mark in ".," for grouped in (False, True)]),
)
@example("−1.234.567,890123", Notation(",", True))
@example("0.123,4", Notation(",", True))
@example("-0", Notation())
def test_the_short_cut_reads_a_number_as_the_long_way_does(cell, notation):
    spans = np.array([1, 1 + len(cell)], np.int32)
    quick = short_numbers(f"7{cell}7", spans, notation.decimal, notation.thousands).item()
    assert math.isnan(quick) or repr(quick) == repr(notation.read(cell))
    assert not (cell.isdigit() and len(cell) < 16 and math.isnan(quick))
