"""Commands whose standard output has no reader, no room, or is closed."""

import os
import sys
from pathlib import Path

import pytest
from support import ENVIRONMENT, finished

pytestmark = pytest.mark.slow

RUN = "run --agents 8 --iterations 5 --no-report --out out"
COMMANDS = {
    RUN: "summary.json",
    f"{RUN} -n 2 --json": "summary.json",
    "reproduce table -n 1 --trials 1 --out out": "table1.md",
    "example out": "readings.csv",
}
MAIN = "import sys; from dm_mpi.cli.main import main; sys.exit(main())"


def call(words, folder, redirection="", **options):
    buffered = {name: value for name, value in ENVIRONMENT.items() if name != "PYTHONUNBUFFERED"}
    line = f'exec "$0" -c "$1" {words} {redirection}'
    return finished("sh", "-c", line, sys.executable, MAIN, cwd=folder, env=buffered, **options)


@pytest.mark.parametrize(("words", "file"), COMMANDS.items())
def test_a_reader_that_has_gone_stops_no_work(tmp_path, words, file):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        done = call(words, tmp_path, stdout=pipe)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out" / file).exists()


@pytest.mark.parametrize("words", [RUN, f"{RUN} -n 2"])
def test_a_run_needs_no_output(tmp_path, words):
    done = call(words, tmp_path, ">&-")
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out/summary.json").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device stands for a full disk")
@pytest.mark.parametrize("words", [RUN, f"{RUN} -n 2 --json", "topology --family ring --json"])
def test_output_without_room_is_a_failure_with_one_message(tmp_path, words):
    done = call(words, tmp_path, "> /dev/full")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith("dm-mpi: Cannot write to standard output: No space left")
