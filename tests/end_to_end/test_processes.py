"""Real jobs under mpirun: what they print, and how they end when things go wrong."""

import json
import os
import pty
import signal
import sys
import termios
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from support import (
    ENVIRONMENT,
    ROOT,
    RUN,
    assert_same_files,
    finished,
    mpirun,
    ranks_of,
    started,
    wait_until,
)

ENDLESS = ("--iterations", 10**9, "--checkpoint-every", 500)


def under_way(job, folder, ranks):
    wait_until(lambda: list(folder.glob("checkpoints/[0-9]*")))
    processes = ranks_of(job)
    assert len(processes) == ranks
    return processes


def assert_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(gone, processes.values())), 15)


@pytest.mark.parametrize(
    ("words", "message"),
    [("--agents x", "--agents"), ("--topology none.gml", "none.gml"), ("--mu 9", "diverged")],
)
def test_bad_input_gets_one_message_from_one_rank(tmp_path, words, message):
    job = finished(*mpirun(4), *words.split(), cwd=tmp_path)
    (line,) = [line for line in job.stderr.splitlines() if "dm-mpi:" in line]
    assert message in line
    assert (job.returncode, job.stdout) == (2, "")
    assert "Traceback" not in job.stderr


FAULTY = """
import dm_mpi
from dm_mpi.engine.simulation import Simulation
from mpi4py import MPI

class Raises(dm_mpi.Rule):
    def update(self, me, heard):
        return me.psi + 1 // (me.index != 2 or me.iteration < 150)

class Breaks(dm_mpi.Alone):
    def __init__(self):
        if MPI.COMM_WORLD.rank == 2:
            Simulation.advance = None
"""


@pytest.mark.parametrize(
    ("rule", "message"),
    [("Raises", "agent '2', on rank 2, at iteration 150"), ("Breaks", "rank 2 failed")],
)
def test_an_exception_on_one_rank_ends_the_job_and_names_it(tmp_path, rule, message):
    (tmp_path / "faulty.py").write_text(FAULTY)
    job = finished(*mpirun(4), "--agents", 4, "--rule", f"faulty:{rule}", *ENDLESS, cwd=tmp_path)
    assert job.returncode == 1
    assert job.stderr.count(message) == 1


@pytest.mark.parametrize("start", [mpirun(3), [*RUN, "-n", 3]], ids=["mpirun", "dm-mpi run"])
def test_ctrl_c_leaves_no_process_behind(tmp_path, start):
    with started(*start, *ENDLESS, "--out", tmp_path, start_new_session=True) as job:
        processes = under_way(job, tmp_path, 3)
        os.killpg(job.pid, signal.SIGINT)
        assert job.wait(30) != 0
        assert_gone(processes)


def test_another_mpis_launcher_is_refused(tmp_path):
    launcher = ROOT / ".venv-mpich/bin/mpirun"
    if not launcher.exists():
        pytest.skip("there is no second MPI; launch/setup --mpich makes one")
    job = finished(launcher, "-n", 3, *RUN, cwd=tmp_path)
    assert job.returncode != 0
    assert job.stderr.count("each believes that it is alone") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("start", [RUN, mpirun(2)], ids=["alone", "mpirun"])
def test_a_terminal_sees_the_bar_while_it_runs(tmp_path, start):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with started(*start, *ENDLESS, "--out", tmp_path, stdout=terminal, stderr=terminal):
        seen = b""
        while b"agreed on" not in seen:
            seen += os.read(screen, 1000)
    assert b"/1000000000 iterations" in seen
    os.close(screen)
    os.close(terminal)


def test_a_frozen_rank_trips_the_timeout(tmp_path):
    with started(*mpirun(3), *ENDLESS, "--out", tmp_path, "--timeout", 3) as job:
        processes = under_way(job, tmp_path, 3)
        processes[1].suspend()
        _, err = job.communicate(timeout=40)
        assert job.returncode == 1
        assert "made no progress for 3 s" in err
        assert_gone(processes)


SLOW = """
import time
from dm_mpi import Alone
from mpi4py import MPI

time.sleep(5 * MPI.COMM_WORLD.rank)
"""


def test_slow_work_on_one_rank_trips_no_timeout(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW)
    job = finished(*mpirun(2), "--rule", "slow:Alone", "--timeout", 2, cwd=tmp_path)
    assert job.returncode == 0, job.stderr


def test_without_ulfm_a_dead_rank_ends_the_job_which_can_be_resumed(command, tmp_path):
    words = ["--agents", 6, "--iterations", 20_000, "--no-report"]
    with started(*mpirun(3), *words, "--out", "a", "--checkpoint-every", 500, "--survive") as job:
        processes = under_way(job, tmp_path / "a", 3)
        processes[2].kill()
        _, err = job.communicate(timeout=30)
        assert job.returncode != 0
        assert "--resume a" in err
        assert_gone(processes)
    command("--resume", "a", "--checkpoint-every", 10**6, "--no-report")
    command(*words, "--out", "whole")
    assert_same_files(tmp_path / "whole", tmp_path / "a")


@pytest.mark.parametrize(
    ("victims", "words"),
    [
        ([3], "--rule majority"),
        ([0], "--rule plurality"),
        ([0, 1], "--rule plurality --link-loss 0.1 --delay 2"),
        ([2], "--mobile --drift"),
    ],
)
def test_with_ulfm_the_survivors_finish(tmp_path, victims, words):
    flags = [*words.split(), "--agents", 6, "--iterations", 5000, "--checkpoint-every", 250]
    with started(*RUN, "-n", 6, *flags, "--survive", "--out", tmp_path, "--json") as job:
        processes = under_way(job, tmp_path, 6)
        for victim in victims:
            processes[victim].kill()
            time.sleep(0.05)
        out, err = job.communicate(timeout=120)
    assert job.returncode == 0, err
    summary = json.loads(out)
    assert summary["lost"] == list(map(str, victims))
    assert (summary["iterations"], summary["agreed"]) == (5000, True)
    table = pd.read_csv(tmp_path / "agents.csv")
    assert table.index[table.w_1.isna()].tolist() == victims
    assert len(pd.read_csv(tmp_path / "history.csv")) == 5000
    assert (tmp_path / "report.html").exists()


DIES = """
import os, signal
from dm_mpi import Plurality

class Dies(Plurality):
    victim: int = 0

    def prepare(self, me):
        if (me.index, me.iteration) == (self.victim, 950):
            os.kill(os.getpid(), signal.SIGKILL)
        super().prepare(me)
"""


@pytest.mark.parametrize("victim", [0, 29])  # opposite corners of the map
def test_with_ulfm_the_survivors_check_the_sensors_that_are_left(command, tmp_path, victim):
    (tmp_path / "dies.py").write_text(DIES)
    dm_mpi = Path(sys.executable).with_name("dm-mpi")
    finished(dm_mpi, "example", "demo")
    words = "check demo/readings.csv --positions demo/stations.csv -n 3 --survive --out a --json"
    rule = "--rule", "dies.py:Dies", "--set", f"victim={victim}"
    job = finished(dm_mpi, *words.split(), *rule, "--checkpoint-every", 500)
    assert job.returncode == 0, job.stderr
    summary = json.loads(job.stdout)
    lost = summary["lost"]
    assert len(lost) == 10
    assert f"S{victim + 1:02}" in lost
    assert summary["dissenters"] == [name for name in ("S04", "S13", "S22") if name not in lost]
    assert (summary["readings"]["judged"], summary["doubts"]) == (20, [])
    assert summary["decision"] == pytest.approx([1, 0], abs=0.15)
    oakdale = next(finding for finding in summary["findings"] if finding["agent"] == "S13")
    assert oakdale["excess"] == pytest.approx(3, abs=0.2)
    assert "2025-03-12" <= oakdale["since_time"] <= "2025-03-21"
    assert [entry["agent"] for entry in summary["silent"]] == ["S30"] * ("S30" not in lost)
    assert (tmp_path / "a/report.html").exists()

    resumed = json.loads(command("--resume", "a", "--json", "--no-report").out)
    assert resumed["notes"][-1] == "Resumed after iteration 1,500."
    for key in ("lost", "dissenters", "decision", "findings"):
        assert resumed[key] == summary[key], key


def open_pipes(folder, count):
    for k in range(count):
        os.mkfifo(folder / f"{k}.csv")
    data = folder / "{agent}.csv"
    return [
        "--agents",
        count,
        "--data",
        data,
        "--target",
        "d",
        "--intercept",
        "--out",
        folder / "a",
    ]


@pytest.mark.parametrize("start", [RUN, mpirun(2)], ids=["alone", "mpirun"])
def test_live_pipes_can_be_watched_and_a_silent_one_ends_the_run(tmp_path, start):
    flags, summary = open_pipes(tmp_path, 3), tmp_path / "a/summary.json"
    with started(*start, *flags, "--rule", "plurality", "--pipe-timeout", 3, "--json") as job:
        pipes = [(tmp_path / f"{k}.csv").open("w") for k in range(3)]
        for pipe, text in zip(pipes, ("2\n" * 600, "2\n" * 500, "7\n" * 100), strict=True):
            print("d\n" + text, end="", file=pipe, flush=True)
        pipes[2].close()
        wait_until(
            lambda: summary.exists() and json.loads(summary.read_text())["iterations"] == 500
        )
        watched = json.loads(summary.read_text())
        out, _ = job.communicate(timeout=60)
        for pipe in pipes:
            pipe.close()
    final = json.loads(out)
    assert (watched["ended"], final["ended"], final["iterations"]) == ("running", "silent", 500)
    assert watched["decision"] == pytest.approx(final["decision"])
    assert final["decision"] == pytest.approx([2], abs=0.05)
    assert any("agent '1' was silent for 3 s" in note for note in final["notes"])
    assert pd.read_csv(tmp_path / "a/agents.csv").samples.tolist() == [500, 500, 100]


def test_pipes_give_what_files_give(command, tmp_path):
    flags = open_pipes(tmp_path, 3)
    texts = ["d\n" + "".join(f"{k + i % 7 / 9}\n" for i in range(50 + 20 * k)) for k in range(3)]
    with started(*mpirun(2), *flags, env=ENVIRONMENT) as job:
        for k, text in enumerate(texts):
            (tmp_path / f"{k}.csv").write_text(text)
        assert job.wait(60) == 0
    for k, text in enumerate(texts):
        (tmp_path / f"{k}.csv").unlink()
        (tmp_path / f"{k}.csv").write_text(text)
    command(*flags, "--out", "files")
    assert_same_files(tmp_path / "a", tmp_path / "files")


def test_pipes_refuse_checkpoints_and_may_never_speak(command, tmp_path):
    flags = open_pipes(tmp_path, 2)
    assert "cannot be read again" in command(*flags, "--checkpoint-every", 5, status=2).err
    summary = json.loads(command(*flags, "--pipe-timeout", 0.2, "--json").out)
    assert (summary["iterations"], summary["agreed"], summary["ended"]) == (0, False, "silent")
