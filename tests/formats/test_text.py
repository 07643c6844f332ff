import gzip
import os
import subprocess
import sys
import threading

import pytest
from formats.tables_support import DETECT, SAVED_AS, SEEDED, outcome, refusal, write
from hypothesis import given
from hypothesis import strategies as st

from dm_mpi import limits
from dm_mpi.formats import text
from dm_mpi.formats.text import Dialect, read_bytes, read_text
from dm_mpi.formats.toml import read_toml


@pytest.mark.parametrize("saved", SAVED_AS)
def test_text_and_toml_are_the_same_however_saved(tmp_path, saved):
    content = 'site = "Bréhat, 12 °C"\nmu = 0.01\n'
    path = write(tmp_path, SAVED_AS[saved](content))
    assert read_text(path, DETECT) == content
    assert read_toml(path) == {"site": "Bréhat, 12 °C", "mu": 0.01}


@pytest.mark.parametrize(
    ("name", "page"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("北京", "gbk"), ("東京", "cp932")]
)
def test_another_code_page_needs_its_flag(tmp_path, name, page):
    path = write(tmp_path, f"site\r\n{name}\r\n".encode(page))
    message = refusal(read_text, path, DETECT)
    assert "line 2" in message
    assert "--encoding" in message
    assert read_text(path, Dialect(encoding=page)) == f"site\n{name}\n"
    assert "--encoding" not in refusal(read_toml, path)


def test_unicode_overrules_the_flag(tmp_path):
    assert read_text(write(tmp_path, "Bréhat"), Dialect(encoding="cp1251")) == "Bréhat"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("é\n".encode() + b"\xe9", "line 2: the text is not UTF-8"),
        (b"a,b\n1,2\n3,\0\n", "line 3: a zero byte"),
        (b"PK\x03\x04rest", "Save the table as CSV"),
        (gzip.compress(b"a,b\n" * 99)[:-9], "damaged gzip"),
        ("a\nb".encode("utf-16")[:-1], "line 2: this is not utf-16"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    assert cause in refusal(read_text, write(tmp_path, content), DETECT)


def test_what_is_not_a_file_is_refused(tmp_path):
    assert "no such file" in refusal(read_bytes, tmp_path / "absent")
    assert "a folder" in refusal(read_bytes, tmp_path)
    assert "a device" in refusal(read_bytes, "/dev/zero")


@pytest.mark.parametrize("field", ["encoding", "decimal", "date_order"])
def test_a_bad_dialect_names_its_flag(field):
    assert "--" + field.replace("_", "-") in refusal(Dialect, **{field: "hex"})


def test_a_gzip_bomb_is_refused(tmp_path):
    path = write(tmp_path, gzip.compress(bytes(2**24)) * 4096)
    assert "200 times its size" in refusal(read_bytes, path)


def test_a_file_past_the_memory_is_refused_unread(tmp_path):
    path = write(tmp_path, "")
    os.truncate(path, limits.machine_memory())
    assert "GiB of memory" in refusal(read_bytes, path)


def test_a_pipe_is_read_to_its_end(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Timer(0.05, path.write_bytes, [b"row\n" * 100_000]).start()
    assert read_bytes(path) == b"row\n" * 100_000


def test_a_pipe_without_a_writer_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "PIPE_WAIT_S", 0.05)
    os.mkfifo(path := tmp_path / "pipe")
    assert "silent for 0.05 s" in refusal(read_bytes, path)


def test_standard_input_is_read():
    program = "from dm_mpi.formats.text import read_bytes; print(read_bytes('/dev/stdin'))"
    done = subprocess.run([sys.executable, "-c", program], input=b"a,b", capture_output=True)
    assert done.stdout == b"b'a,b'\n"


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("rule = majority", "Put text in quotes"),
        ("nu = 0,5", "decimal point"),
        ("intercept = True", "lower case"),
        ('data = "C:\\Users\\data.csv"', "single quotes"),
        ("rule = “anchor”", "straight quotes"),
        ("mu = 0.02", "given once"),
        ("regressors = [", "not TOML"),
        ("seed = " + "9" * 5000, "too many digits"),
        ("a = " + "[" * 5000, "limit of 100"),
        ("a = " + "{b = " * 5000, "limit of 100"),
        ("a." * 5000 + "b = 1", "limit of 100"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_toml_names_its_line_and_cure(tmp_path, line, cure):
    message = refusal(read_toml, write(tmp_path, f"mu = 0.01\n{line}\n"))
    assert "line 2" in message
    assert cure in message


def test_brackets_in_strings_and_comments_are_not_nesting(tmp_path):
    deep = "[." * 200
    content = f"a = \"{deep}\" # {deep}\nb = '''\n{deep}'''\nc = [{'0.5,' * 200}]"
    assert read_toml(write(tmp_path, content)) == {"a": deep, "b": deep, "c": [0.5] * 200}


@SEEDED
@given(st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"\xef\xbb\xbf"]), st.binary(max_size=40))
def test_any_bytes_give_text_or_a_message(tmp_path, start, rest):
    assert not {"\r", "\0"} & set(outcome(read_text, write(tmp_path, start + rest), DETECT))


@SEEDED
@given(st.lists(st.sampled_from([*"a1=[]{}.,\"'#\\\n -:", '"""', "a = ", "2014-13-01"])))
def test_any_text_gives_toml_or_names_a_line(tmp_path, pieces):
    result = outcome(read_toml, write(tmp_path, "".join(pieces)))
    assert isinstance(result, dict) or ", line " in result
