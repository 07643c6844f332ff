"""`dm-mpi run -n` when its job is suspended, is lost, or never starts."""

import os
import signal
import sys

import psutil
import pytest
from end_to_end.launch.jobs import DM_MPI, bin_of, is_gone, run, wait_until
from support import ENVIRONMENT, SESSION_FOLDERS, mpirun, ranks_of, started

from dm_mpi.cli.supervisor import Supervisor
from dm_mpi.comm.milestones import TOKEN
from dm_mpi.errors import RunError

ENDLESS = "--agents", 4, "--iterations", 10**9, "--checkpoint-every", 500, "--out", "run"


def last_checkpoint(folder):
    return max(folder.glob("run/checkpoints/[0-9]*"), default=None)


def test_losing_every_rank_is_a_failure(tmp_path):
    with started(*DM_MPI, "run", "-n", 2, "--survive", *ENDLESS, cwd=tmp_path) as job:
        wait_until(lambda: last_checkpoint(tmp_path))
        for rank in ranks_of(job).values():
            rank.kill()
        out, err = job.communicate(timeout=60)
    assert (job.returncode, out) == (1, "")
    assert "--resume" in err


@pytest.mark.parametrize("mpi", ["openmpi", "mpich"])
def test_ctrl_z_stops_the_ranks_and_fg_lets_them_go_on(tmp_path, mpi):
    words = bin_of(mpi) / "python", "-m", "dm_mpi.run", "-n", 2, *ENDLESS
    with started(*words, cwd=tmp_path, process_group=0) as job:
        wait_until(lambda: last_checkpoint(tmp_path))
        pythons = [job, *(p for p in job.children(recursive=True) if p.exe() == job.exe())]
        assert len(pythons) == 3
        os.killpg(job.pid, signal.SIGTSTP)
        wait_until(lambda: all(p.status() == psutil.STATUS_STOPPED for p in pythons), 30)
        reached = last_checkpoint(tmp_path)
        os.killpg(job.pid, signal.SIGCONT)
        wait_until(lambda: last_checkpoint(tmp_path) > reached)


def test_ranks_that_never_start_are_ended(tmp_path):
    (tmp_path / "stuck.py").write_text(
        "import os, time\nopen(f'{os.getpid()}.pid', 'w').close()\ntime.sleep(600)"
    )
    launch = (
        "from dm_mpi.cli import launcher\nlauncher._LEAST_START_S = 0\n"
        "launcher.launch(2, 'stuck', [], timeout=1)"
    )
    done = run(sys.executable, "-c", launch, cwd=tmp_path, env={"PYTHONPATH": tmp_path}, status=1)
    assert "the 2 ranks did not all start within 5 s" in done.stderr
    pids = [int(path.stem) for path in tmp_path.glob("*.pid")]
    assert pids
    wait_until(lambda: all(not psutil.pid_exists(p) or is_gone(psutil.Process(p)) for p in pids))


def supervised(script):
    return Supervisor(2, signal.SIGTERM).run(["sh", "-c", script], dict(os.environ), 60)


def test_a_launcher_that_ends_without_ranks_is_no_success():
    with pytest.raises(RunError, match="did not all start before mpirun ended"):
        supervised("true")


def test_the_jobs_own_status_counts_when_its_launcher_outstays_it(monkeypatch, capfd):
    monkeypatch.setattr("dm_mpi.cli.supervisor._LONGEST_END_S", 0.2)
    assert supervised(f'printf "one <${TOKEN} 2>\\nline\\nunfinished"; exec sleep 600') == 2
    assert capfd.readouterr().out == "one line\nunfinished"


# Process ids come round only now and then. So each new process is given, under its own id, what a
# killed mpirun really left.
WITH_LEFTOVERS = """
import os, shutil, sys
from dm_mpi.cli.main import main

def inherit():
    shutil.copytree(sys.argv[1], f"{os.environ['TMPDIR']}/ompi.{os.getpid()}")

os.register_at_fork(after_in_child=inherit)
sys.exit(main(sys.argv[2:]))
"""


def test_what_a_killed_mpirun_left_does_not_stop_the_next_with_its_id(tmp_path):
    env = {name: value for name, value in ENVIRONMENT.items() if name != SESSION_FOLDERS}
    env["TMPDIR"] = str(tmp_path)
    with psutil.Popen([*map(str, (*mpirun(2), *ENDLESS))], cwd=tmp_path, env=env) as killed:
        try:
            wait_until(lambda: last_checkpoint(tmp_path))
        finally:
            processes = killed.children(recursive=True)
            for process in (killed, *processes):
                process.kill()
    left = (tmp_path / f"ompi.{killed.pid}").rename(tmp_path / "left")
    for words in (["run", "-n", 2, "--iterations", 10, "--no-report"], ["doctor"]):
        command = "env", "-u", SESSION_FOLDERS, sys.executable, "-c", WITH_LEFTOVERS, left, *words
        done = run(*command, cwd=tmp_path, env={"TMPDIR": tmp_path})
        assert "Traceback" not in done.stderr
