"""Workbooks, Parquet and data frames, whose cells may be numbers and times rather than text."""

import datetime
import zipfile
from decimal import Decimal
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import pytest
from formats.tables_support import refusal

from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.one_table import read_readings
from dm_mpi.formats.text import Dialect
from dm_mpi.world.samples import TimeKind

DAY = datetime.datetime(2024, 5, 1)
MAY = DAY.replace(tzinfo=datetime.UTC).timestamp()
HOUR = datetime.timedelta(hours=1)


def xlsx(folder, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path := folder / "book.xlsx")
    return path


def ods_cell(value):
    match value:
        case None:
            return "<table:table-cell/>"
        case str():
            text = f"<text:p>{escape(value)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        case datetime.datetime():
            kind, content = "date", f'date-value="{value.isoformat()}"'
        case datetime.timedelta():
            kind, content = "time", f'time-value="PT{value // HOUR:02}H00M00S"'
        case _:
            kind, content = "float", f'value="{value}"'
    return f'<table:table-cell office:value-type="{kind}" office:{content}/>'


def ods(folder, rows):
    """With the empty cells that LibreOffice writes up to the sheet's edges."""
    margin = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}{margin}" for row in rows)
    body += f'<table:table-row table:number-rows-repeated="1048000">{margin}'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    with zipfile.ZipFile(path := folder / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def frame(folder, rows):
    return pd.DataFrame(rows[1:], columns=rows[0], dtype=object)


def categories(folder, rows):
    return frame(folder, rows).astype("category")


def parquet(folder, rows):
    frame(folder, rows).to_parquet(path := folder / "table.parquet")
    return path


def read(source, names=("a",), decimal=None, time=None):
    columns = Columns("d", time=time, alone=True)
    return read_readings(source, columns, names, Dialect(decimal=decimal))


def column(cells):
    return [["agent", "d"], *(["a", cell] for cell in cells)]


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_sheet_with_a_title_units_and_gaps(tmp_path, save):
    rows = [["Masts"], [], ["time", "agent", "d"], [None, None, "m/s"]]
    rows += [[DAY, 7, 0.1], [DAY, 'a "b"', None], [DAY + HOUR, 'a "b"', -3]]
    readings = read(save(tmp_path, rows), ["7", 'a "b"'], time="time")
    assert (readings.values.tolist(), readings.iteration.tolist()) == ([[0.1], [-3]], [1, 2])
    assert (readings.unit, (readings.times - MAY).tolist()) == ("m/s", [0, 3600])
    rows[6][2] = "calm"
    assert "sheet 'Sheet', line 7" in refusal(read, save(tmp_path, rows), ["7"])


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_day_may_end_at_24_hours(tmp_path, save):
    rows = [["date", "hour", "agent", "d"], *([DAY, k * HOUR, "a", k] for k in (1, 23, 24))]
    readings = read(save(tmp_path, rows), time="date,hour")
    assert ((readings.times - MAY) / 3600).tolist() == [1, 23, 24]


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_row_with_values_is_no_comment(tmp_path, save):
    rows = [["# agent", "d"], ["# a remark"], ["# 2", 1], ["//x", 2], ["a", 3]]
    assert read(save(tmp_path, rows), ["# 2", "//x", "a"]).values.tolist() == [[1], [2], [3]]


@pytest.mark.parametrize("save", [xlsx, ods, frame, categories])
@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1.234,5", None, 1234.5),
        ("1,234.5", None, 1234.5),
        ("1,5", "comma", 1.5),
        ("1.234", "comma", 1234),
        ("1,234", "comma", 1.234),
        ("1,234", "point", 1234),
    ],
)
def test_the_notation_of_text_leaves_numbers_alone(tmp_path, save, text, decimal, value):
    readings = read(save(tmp_path, column([2.125, text])), decimal=decimal)
    assert readings.values.tolist() == [[2.125], [value]]


@pytest.mark.parametrize("save", [frame, parquet])
@pytest.mark.parametrize("decimal", [None, "comma"])
def test_exact_decimals_are_numbers(tmp_path, save, decimal):
    source = save(tmp_path, column([Decimal("2.125"), None, Decimal("10.100")]))
    assert read(source, decimal=decimal).values.tolist() == [[2.125], [10.1]]


@pytest.mark.parametrize("stored", [False, True])
def test_columns_keep_their_types_where_words_are_left_out(tmp_path, stored):
    times = pd.date_range(DAY, periods=2, freq="h", tz="UTC")
    source = pd.DataFrame(
        {"t": times, "agent": "a", "k": ["x", "y"], "d": ["on", "1,5"], "u": 2.125}
    )
    if stored:
        source.to_parquet(source := tmp_path / "states.parquet")
    columns = Columns("d", ("u",), time="t", where=("k=y",))
    readings = read_readings(source, columns, ["a"], Dialect(decimal="comma"))
    assert readings.values.tolist() == [[1.5, 2.125]]
    assert (readings.times.tolist(), readings.time_kind) == ([MAY + 3600], TimeKind.ZONED)
