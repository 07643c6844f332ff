"""What the tests of the engine share: stepping a run by hand, data, and real processes."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from dm_mpi import Scenario
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import RunContext
from dm_mpi.engine.driver import drive
from dm_mpi.engine.single_run import SingleRun

ROOT = Path(__file__).parents[1]
STRONGEST = f"{ROOT / 'examples/strongest.py'}:Strongest"
RUN = [sys.executable, "-m", "dm_mpi.run"]
ENVIRONMENT = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
SESSION_FOLDERS = "PRTE_MCA_prte_tmpdir_base"
"""The variable that tells Open MPI's mpirun where to keep its own files."""


def real_file(name):
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"the public data file {name} is not beside the checkout")
    return path


class Stepper:
    """A run that advances when told to, with its state open to the test."""

    def __init__(self, comm=None, **settings):
        run = RunContext(lambda: Scenario(**settings), comm or Communicator(), settings.get("rule"))
        self.simulation = SingleRun(run).simulation

    @property
    def iteration(self):
        return self.simulation.iteration

    def __getitem__(self, field):
        return self.simulation.block.state[field]

    def step(self, count=1):
        self.ended = drive(self.simulation, lambda: False, until=self.iteration + count)
        return self


def regression_data(models, iterations, seed=0, noise=0.15):
    """Pairs (d, U) by eq. (3), for agents 0, 1, … that observe these models."""
    random, data = np.random.default_rng(seed), {}
    for agent, model in enumerate(np.asarray(models, float)):
        u = random.normal(size=(iterations, len(model)))
        data[agent] = u @ model + noise * random.normal(size=iterations), u
    return data


def level_data(levels, iterations, seed=0, noise=0.0):
    """Each agent reads its level through one constant regressor. None is an agent without data."""
    random, ones = np.random.default_rng(seed), np.ones((iterations, 1))
    return {
        agent: (level + noise * random.normal(size=iterations), ones)
        for agent, level in enumerate(levels)
        if level is not None
    }


def assert_same_bits(result, other):
    for name in ("table", "history", "trials"):
        assert getattr(result, name).equals(getattr(other, name)), name
    assert _findings(result.summary) == _findings(other.summary)


def _findings(summary):
    return {key: summary[key] for key in summary if key not in ("ranks", "timing", "notes")}


def assert_same_files(folder, other):
    for name in ("agents.csv", "history.csv", "trials.csv", "replay.npz"):
        if (folder / name).exists() or (other / name).exists():
            assert (folder / name).read_bytes() == (other / name).read_bytes(), name


def mpirun(ranks, *options):
    """The words of a job as users type it."""
    return [Path(sys.executable).with_name("mpirun"), *options, "-n", ranks, *RUN]


@contextlib.contextmanager
def started(*words, **options):
    """A process that is gone afterwards, with all that it started. A failure shows what it said."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT} | options
    # The files of a killed mpirun would stop a later one that gets the same process id.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as own:
        options |= {"env": options["env"] | {SESSION_FOLDERS: own}, "stdin": subprocess.DEVNULL}
        with psutil.Popen(list(map(str, words)), text=True, **options) as job:
            try:
                yield job
            except Exception as error:
                error.add_note(_last_words(job))
                raise
            finally:
                kill_all(job)


def _last_words(job):
    state = "was still running" if job.poll() is None else f"had ended with {job.returncode}"
    kill_all(job)
    try:
        _, err = job.communicate(timeout=5)
    except (subprocess.TimeoutExpired, ValueError):  # a pipe is still held, or was read before
        err = None
    return f"The job {state}.\n{err or ''}"


def kill_all(job):
    with contextlib.suppress(psutil.NoSuchProcess):
        for process in [*job.children(recursive=True), job]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


def finished(*words, timeout=120, **options):
    with started(*words, **options) as job:
        out, err = job.communicate(timeout=timeout)
        return subprocess.CompletedProcess(words, job.returncode, out, err)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
    return value


def ranks_of(job):
    """The job's processes, by rank."""
    found = {}
    for process in job.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if (rank := process.environ().get("OMPI_COMM_WORLD_RANK")) is not None:
                found[int(rank)] = process
    return found
