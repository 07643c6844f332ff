"""What the tests of tables and recorded data share."""

import codecs
import gzip

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from dm_mpi.errors import InputError
from dm_mpi.formats.readings.agent_files import AgentFiles
from dm_mpi.formats.text import Dialect

DETECT = Dialect()
SEEDED = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

SAVED_AS = {
    "utf-8": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be with a mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-le without a mark": lambda text: text.encode("utf-16-le"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}

CELLS = [
    *["a", "b", "NA", "1", "2.5", "-3e2", "2,5", "1,234", "1.234", "1 234", "inf", "nan(1)", "1_0"],
    *["", " ", " 4 ", "+5", "0x10", "1e999", "#N/A", "#7", "# a", "%", "-", "é", "\xa0", "\ufeff"],
    *['"', '""', '"a"', '"2,5"', ' "a"', '"a" ', '"a"b', 'a"b', '"a\nb"', "2014-01-02", "01/02/14"],
]
TABLE_TEXT = st.lists(st.sampled_from([*CELLS, *",,,;;\t|\n\n\n\r", "sep="]), max_size=30).map(
    "".join
)


def write(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def refusal(call, *arguments, **options):
    """The message with which `call` refuses its input."""
    with pytest.raises(InputError) as caught:
        call(*arguments, **options)
    return str(caught.value)


def outcome(call, *arguments):
    """What `call` returns, or the one-line message with which it refuses."""
    try:
        return call(*arguments)
    except InputError as error:
        message = str(error)
    assert "\n" not in message
    return message


def bits(readings):
    """Everything that an agent gets from `readings`."""
    window = readings.window(1, readings.length)
    assert not np.isinf(window).any()
    return window.shape, window.tobytes()


def read_files(pattern, columns, names):
    files = AgentFiles(pattern, columns, names, DETECT)
    return files.readings(files.facts)
