"""The log of a live run's samples."""

import numpy as np
import pytest

from dm_mpi import InputError, Scenario, decide
from dm_mpi.formats.streams import sample_log
from dm_mpi.formats.streams.sample_log import Contents, LogReader, LogWriter, log_files

NAMES = ['a,"b', "ü\nc"]
FORMAT_1 = """# dm-mpi sample log {"format": 1, "tick": 0.5, "target": "d", "regressors": ["u"]}
time,1,1:u,0,0:u
2026-01-02T03:04:05.000Z,6.0,2.0,,
2026-01-02T03:04:05.500Z,,,1.0,0.5
2026-01-02T03:04:06.000Z,1.0,2.0,1.0,0."""


def written(folder, samples, first=1):
    writer = LogWriter(folder, NAMES, Contents(1.0, "d", ["u"]))
    for i, sample in enumerate(samples, first):
        writer.write(i, 1.7e9 + i, sample)
    writer.close()


def run(folder, **settings):
    return decide(Scenario(data=folder, agents=2, regressors=["u"], adapt="rls", **settings))


def test_bounded_files_give_back_every_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_log, "MOST_BYTES", 1000)
    random = np.random.default_rng(0)
    samples = random.normal(size=(50, 2, 2)) * 10.0 ** random.integers(-30, 30, (50, 2, 2))
    samples[random.random((50, 2)) < 0.3] = np.nan
    written(tmp_path, samples)
    assert len(log_files(tmp_path)) > 3
    assert max(path.stat().st_size for path in log_files(tmp_path)) <= 1000
    rows = LogReader(tmp_path).rows(20, NAMES[::-1], ["u"])
    for i in range(20, 51):
        time, values = next(rows)
        assert time == 1.7e9 + i
        np.testing.assert_array_equal(values, samples[i - 1, ::-1])


def test_the_file_in_use_may_be_pruned_too(tmp_path):
    writer = LogWriter(tmp_path, NAMES, Contents(1.0, "d", []))
    writer.write(1, 0, np.ones((2, 1)))
    log_files(tmp_path)[0].unlink()
    writer.write(2, 1, np.ones((2, 1)))
    writer.close()
    assert (LogReader(tmp_path).first, LogReader(tmp_path).last) == (2, 2)


def test_format_1_runs_without_its_torn_last_row(tmp_path):
    (tmp_path / "0000000001.csv").write_text(FORMAT_1)
    result = run(tmp_path)
    assert result.psi.tolist() == [[2], [3]]
    assert result.summary["readings"]["last_time"].startswith("2026-01-02T03:04:05")


def test_pruning_and_gaps_are_told(tmp_path):
    for first in (11, 16):
        (tmp_path / f"{first:010d}.csv").write_text(FORMAT_1)
    summary = run(tmp_path).summary
    assert summary["iterations"] == 7
    assert "iteration 1 is the live run's 11" in str(summary["notes"])
    assert "lacks 3 ticks" in str(summary["notes"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "Upgrade dm_mpi"),
        ("6.0,", "6,0,", "has been changed: iteration 1"),
        ("# dm-mpi", "", "has been changed: its first lines"),
        ('["u"]', '["v"]', "does not hold 'u'"),
    ],
)
def test_another_log_is_refused(tmp_path, old, new, words):
    (tmp_path / "0000000001.csv").write_text(FORMAT_1.replace(old, new))
    with pytest.raises(InputError, match=words):
        run(tmp_path)
