"""The launcher, under both MPIs, with the other's mpirun first on PATH."""

import os
import signal
import subprocess

import psutil
import pytest
from end_to_end.launch.jobs import bin_of, is_gone, path_with, run, wait_until

JOB = """
import os, signal, sys, time
from pathlib import Path
from dm_mpi.comm import milestones
from mpi4py import MPI

world, task = MPI.COMM_WORLD, sys.argv[1]
milestones.report(milestones.JOINED)
if task == "echo":
    if world.rank == 0:
        print(world.size, sys.argv[3:], flush=True)
    world.Barrier()
    milestones.report(0)
    sys.exit(int(sys.argv[2]))
elif task == "lose":
    world.Barrier()
    if world.rank == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    try:
        world.Barrier()
    except MPI.Exception:
        world.Revoke()
    survivors = world.Shrink()
    if survivors.rank == 0:
        print(survivors.size)
else:
    asked = []
    for number in (signal.SIGTERM, signal.SIGUSR1) if task == "save" else ():
        signal.signal(number, lambda *_: asked.append(True))
    world.Barrier()
    Path("started").touch()
    while not asked:
        time.sleep(0.05)
    time.sleep(1.5)  # Far longer than Open MPI would allow after SIGTERM.
    Path(f"saved-{world.rank}").touch()
milestones.report(0)
"""
LAUNCH = """
import sys
from dm_mpi.cli.launcher import launch
status = launch(3, "job", sys.argv[1:], survive=sys.argv[1] == "lose")
sys.exit(99 if "mpi4py.MPI" in sys.modules else status)
"""
both = pytest.mark.parametrize("mpi", ["openmpi", "mpich"])


@pytest.fixture
def launcher(mpi, tmp_path, monkeypatch):
    (tmp_path / "job.py").write_text(JOB)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PATH", path_with(bin_of("mpich" if mpi == "openmpi" else "openmpi")))
    monkeypatch.delenv("OMPI_ALLOW_RUN_AS_ROOT", raising=False)
    return [bin_of(mpi) / "python", "-c", LAUNCH]


def start(launcher, task, tmp_path):
    job = subprocess.Popen([*launcher, task], start_new_session=True)
    wait_until((tmp_path / "started").exists)
    return job, psutil.Process(job.pid).children(recursive=True)


@both
@pytest.mark.parametrize("status", [0, 2])
def test_ranks_join_up_and_their_status_comes_back(launcher, status):
    done = run(*launcher, "echo", status, "two words", "--flag", status=status)
    assert done.stdout.splitlines()[0] == "3 ['two words', '--flag']"


@both
def test_sigterm_leaves_the_ranks_time_for_a_checkpoint(launcher, tmp_path):
    job, _ = start(launcher, "save", tmp_path)
    job.terminate()
    assert job.wait(60) == 0
    assert len(list(tmp_path.glob("saved-*"))) == 3


@both
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_process_outlives_the_launcher(launcher, tmp_path, number, status):
    job, processes = start(launcher, "wait", tmp_path)
    assert len(processes) > 3
    os.killpg(job.pid, number)
    assert job.wait(60) == status
    wait_until(lambda: all(map(is_gone, processes)), 30)


@pytest.mark.parametrize("mpi", ["openmpi"])
def test_survive_turns_on_ulfm(launcher):
    assert run(*launcher, "lose").stdout == "2\n"
