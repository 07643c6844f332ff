"""Payloads, and pipes that are read as their lines come."""

import os
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from support import wait_until

from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.streams.arrivals import Arrivals
from dm_mpi.formats.streams.payloads import BadPayload, Payloads
from dm_mpi.formats.streams.pipe_listener import PipeListener
from dm_mpi.formats.text import Dialect

NAN = np.nan


def read(payload, target="t", *regressors, decimal=None):
    columns = Columns(target, regressors, missing=("-999", "fault"))
    payloads = Payloads(columns, Dialect(decimal=decimal))
    return payloads.read(payloads.text(payload))


@pytest.mark.parametrize(
    ("payload", "keys", "reading"),
    [
        (b"21.5", [""], [21.5]),
        (b"\xef\xbb\xbf -2e1\r\n\0", [], [-20]),
        (b'"7"', [], [7]),
        (b'{"u": "2", "t": 1, "unit": "\xb0C"}', ["t", "u"], [1, 2]),
        (b'{"BME280": {"t": 3}, "a.b": 4}', ["BME280.t", "a.b"], [3, 4]),
        *((text, [], [NAN]) for text in (b"", b"unavailable", b"-999", b"fault", b'{"t": null}')),
        (b'{"t": NaN}', [], [NAN]),
    ],
)
def test_a_payload_gives_its_reading(payload, keys, reading):
    np.testing.assert_array_equal(read(payload, *keys), reading)


@pytest.mark.parametrize(
    ("payload", "keys", "words"),
    [
        (b"21,5", [], "--decimal"),
        (b"1e999", [], "too large"),
        (b'{"t": ' + b"9" * 5000 + b"}", [], "too large"),
        (b'{"t": true}', [], "'True' for a number"),
        (b'{"t":' * 9000, [], "not valid JSON"),
        (b'{"temp": 1}', [], "no key 't', but 'temp'"),
        (b'{"temp": 1}', [""], "give --target"),
        (b"5", ["t", "u"], "is one number"),
        (b"1" + b" " * 2**16, [], "over 64 KiB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_payload_is_told_apart(payload, keys, words):
    with pytest.raises(BadPayload, match=words):
        read(payload, *keys)


def test_a_decimal_comma_can_be_asked_for():
    assert read(b"21,5", decimal="comma") == [21.5]


def test_a_flood_is_averaged_in_constant_memory():
    arrivals = Arrivals(["a", "b"], 1)
    tracemalloc.start()
    for number in range(10_001):
        arrivals.add(1, [number])
        arrivals.refuse(0, BadPayload(f"has {number}"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20_000
    np.testing.assert_array_equal(arrivals.means(), [[NAN], [5000]])
    assert np.isnan(arrivals.means()).all()
    counts, bad, faults, _ = arrivals.account()
    assert (counts, bad, len(faults)) == ({"readings": 10_001}, {"a": 10_001}, 1)


@pytest.mark.slow
def test_a_writer_may_die_return_or_come_late(tmp_path):
    os.mkfifo(tmp_path / "a")
    arrivals = Arrivals(["a", "b"], 2)
    payloads = Payloads(Columns("d", ("u",)), Dialect())
    listener = PipeListener(f"{tmp_path}/{{agent}}", payloads, arrivals)

    def arrives(name, text):
        (tmp_path / name).write_text(text)
        return wait_until(lambda: [row for row in arrivals.means().tolist() if row[0] == row[0]])

    try:
        assert "No data for agent 'b' yet" in arrivals.account().news[0]
        assert arrives("a", '# a note\nd,u\nx,1\n"1,2\n1,2\n3,4') == [[1, 2]]
        bad = Counter()
        wait_until(lambda: bad.update(arrivals.account().bad) or bad == {"a": 3})
        assert arrives("a", "5,6\n") == [[5, 6]]
        assert arrives("a", "time;U;d\r\n12:00;7;8\r\n") == [[8, 7]]
        (tmp_path / "a").unlink()
        for name in "ab":
            os.mkfifo(tmp_path / name)
        assert arrives("a", "7" * 10**6 + '\n{"d": 9, "u": 10}\n') == [[9, 10]]
        assert arrives("b", "# d u\n11 12\n") == [[11, 12]]
    finally:
        listener.close()
