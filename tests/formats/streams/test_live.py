import os
import select
import threading
import tracemalloc
from contextlib import closing, suppress

import numpy as np
import pytest
from formats.tables_support import (
    DETECT,
    SAVED_AS,
    SEEDED,
    TABLE_TEXT,
    outcome,
    read_files,
    refusal,
    write,
)
from hypothesis import given

from dm_mpi import limits
from dm_mpi.formats.readings.agent_files import is_live
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.patterns import agent_path
from dm_mpi.formats.streams import pipes
from dm_mpi.formats.streams.live import LiveFeed

NAN = np.nan
PLAIN, TIMED = Columns("d", ("u",)), Columns("d", ("u",), True, time="t")


@pytest.fixture
def pattern(tmp_path):
    return str(tmp_path / "{agent}.csv")


def feed_of(pattern, names, timeout=30, stop=lambda: False, columns=PLAIN):
    for name in names:
        if not (path := agent_path(pattern, name)).exists():
            os.mkfifo(path)
    return closing(LiveFeed(pattern, columns, names, DETECT, timeout, stop))


def to_the_end(feed):
    rows = []
    while not (sample := feed.next()).ended:
        assert not sample.silent
        rows.append(sample.values)
    return np.array(rows)


def in_background(pattern, contents):
    """One writer, which finishes each pipe before it opens the next."""

    def work():
        with suppress(BrokenPipeError):
            for name, content in contents.items():
                agent_path(pattern, name).write_text(content)

    threading.Thread(target=work, daemon=True).start()


def test_pipes_advance_in_step_and_a_closed_one_gives_missing_samples(pattern):
    with feed_of(pattern, ["a", "b"]) as feed:
        assert is_live(pattern, ["absent", "b"])
        assert not is_live(pattern, ["absent"])
        in_background(pattern, {"b": "Logger 2\nU;D\n2,5;1\n", "a": "d,u\n1,2\ninf,3\n,\n4,5"})
        gap = [NAN, NAN]
        np.testing.assert_array_equal(
            to_the_end(feed), [[[1, 2], [1, 2.5]], [gap, gap], [gap, gap], [[4, 5], gap]]
        )
        assert feed.notes[0].endswith("a.csv, line 3.")


def test_a_pipe_ends_where_poll_reports_no_hang_up(pattern, monkeypatch):
    def as_on_macos(some, seconds, real=pipes._ready):
        return [pipe for pipe in real(some, seconds) if has_bytes(pipe.descriptor)]

    def has_bytes(descriptor):
        poll = select.poll()
        poll.register(descriptor)
        return any(events & select.POLLIN for _, events in poll.poll(0))

    monkeypatch.setattr(pipes, "_ready", as_on_macos)
    monkeypatch.setattr(pipes, "REOPEN_S", 0)
    with feed_of(pattern, ["a"], timeout=10) as feed:
        in_background(pattern, {"a": "d,u\n1,2\n3,4"})
        np.testing.assert_array_equal(to_the_end(feed), [[[1, 2]], [[3, 4]]])


def test_silent_pipes_are_reported_and_may_resume(pattern):
    with (
        feed_of(pattern, ["fed", "half a row", "unopened"], timeout=0.1) as feed,
        agent_path(pattern, "fed").open("wb", buffering=0) as fed,
        agent_path(pattern, "half a row").open("wb", buffering=0) as half,
    ):
        fed.write(b"d,u\n1,2\n")
        half.write(b"d,u\n3,4")
        sample = feed.next()
        assert (sample.silent, sample.ended) == (["half a row", "unopened"], False)
        assert sample.values[0].tolist() == [1, 2]
        half.write(b"5\n")
        assert feed.next().values[1].tolist() == [3, 45]


def test_a_writer_may_close_a_pipe_and_open_it_again(pattern, monkeypatch):
    monkeypatch.setattr(pipes, "REOPEN_S", 60)
    rows, path = [], agent_path(pattern, "a")
    with feed_of(pattern, ["a"], stop=lambda: True) as feed:
        for piece in ("", "d,u\n", "1,2\n", "", "3,4\n"):
            path.write_text(piece)
            samples = [feed.next() for _ in range(3)]
            assert not any(sample.ended for sample in samples)
            rows += [row for sample in samples for row in sample.values.tolist() if row[0] > 0]
    assert rows == [[1, 2], [3, 4]]


def test_a_stop_ends_the_wait(pattern):
    with feed_of(pattern, ["a"], timeout=1e9, stop=lambda: True) as feed:
        sample = feed.next()
    assert (sample.silent, sample.ended) == ([], False)


def test_a_writer_that_fills_another_rank_first_does_not_deadlock(pattern):
    content = "d,u,note\n" + "".join(f"{row},1,{'x' * 300}\n" for row in range(1000))
    with feed_of(pattern, ["a"]) as idle, feed_of(pattern, ["b", "c"]) as waiting:
        in_background(pattern, dict.fromkeys("acb", content))
        for feed in (waiting, idle):
            assert (np.arange(1000) == to_the_end(feed)[:, :, 0].T).all()


def test_a_full_backlog_ends_in_the_timeout(pattern, monkeypatch):
    monkeypatch.setattr(pipes, "MAX_BACKLOG", 1)
    with feed_of(pattern, ["a", "b"], timeout=0.3) as feed:
        in_background(pattern, {"a": "d,u\n" + f"1,{'0' * 999}\n" * 500, "b": "d,u\n"})
        assert "b" in feed.next().silent


def test_memory_does_not_grow_with_the_stream(tmp_path, pattern):
    write(tmp_path, "d,u,note\n" + f"1,2,{'x' * 2000}\n" * 2000, "a.csv")
    with feed_of(pattern, ["a"]) as feed:
        tracemalloc.start()
        count = sum(1 for _ in iter(lambda: feed.next().ended, True))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count == 2000
    assert peak < 500_000


@pytest.mark.parametrize("saved", sorted(set(SAVED_AS) - {"gzip"}))
def test_a_pipe_may_come_a_byte_at_a_time_in_any_encoding(pattern, saved):
    rows = []
    with feed_of(pattern, ["a"], timeout=0, columns=Columns("été", (), True)) as feed:
        with agent_path(pattern, "a").open("wb", buffering=0) as pipe:
            for byte in SAVED_AS[saved]("été\n1,5\n2\n"):
                pipe.write(bytes([byte]))
                rows += [row for row in feed.next().values.tolist() if not np.isnan(row[0])]
        assert feed.next().ended
    assert rows == [[1.5, 1], [2, 1]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("d,v\n1,2\n", "line 1: there is no column 'u'"),
        ("d,u\n1,2\n3\n", "line 3: 1 cell"),
        ("d;u\n1,234;2\n", "line 2: '1,234' is ambiguous"),
        (SAVED_AS["gzip"]("d,u\n"), "gzipped"),
        (None, "line 2: longer than the limit"),
    ],
    ids=range(5),
)
def test_a_bad_stream_names_its_cause(tmp_path, pattern, content, cause):
    write(tmp_path, content or "d,u\n" + "1" * (limits.MAX_LINE_BYTES + 1), "a.csv")
    with feed_of(pattern, ["a"]) as feed:
        assert cause in refusal(to_the_end, feed)


def test_pipes_refuse_a_time_column(pattern):
    assert "--time-column" in refusal(feed_of, pattern, [], columns=TIMED)


@SEEDED
@given(TABLE_TEXT)
def test_any_stream_gives_the_samples_of_its_file_or_a_message(tmp_path, pattern, content):
    write(tmp_path, "d,u\n1,2\n" + content, "a.csv")
    with feed_of(pattern, ["a"]) as feed:
        live = outcome(to_the_end, feed)
    stored = outcome(read_files, pattern, PLAIN, ["a"])
    if isinstance(live, str):
        assert "a.csv, line" in live
    elif not isinstance(stored, str):
        np.testing.assert_array_equal(live, stored.window(1, len(live)))
