"""Whom a job waits for, and for how long; and which job gets a folder."""

import sys

import pytest
from support import ROOT, RUN, finished, mpirun, started, wait_until

from dm_mpi import InputError, Scenario, decide

SLOW = """
import time
import dm_mpi

class Slow(dm_mpi.Rule):
    def update(self, me, heard):
        time.sleep(0.06)
        return me.psi
"""
LATE = """
import time
from mpi4py import MPI
from dm_mpi import Scenario, decide

time.sleep(600 * MPI.COMM_WORLD.rank)
decide(Scenario(timeout=2), MPI.COMM_WORLD)
"""


def test_an_idle_rank_waits_for_a_slow_rule(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW)
    flags = "--agents", 1, "--models", 1, "--iterations", 150, "--timeout", 3, "--no-report"
    job = finished(*mpirun(2), "--rule", "slow:Slow", *flags, cwd=tmp_path)
    assert job.returncode == 0, job.stderr


def test_decide_waits_for_a_late_rank_as_long_as_the_scenario_says():
    job = finished(mpirun(2)[0], "-n", 2, sys.executable, "-c", LATE, timeout=50)
    assert job.returncode == 1
    assert "made no progress for 2 s" in job.stderr


def test_a_running_job_keeps_its_folder_and_a_finished_one_does_not(tmp_path):
    endless = "--agents", 4, "--iterations", 10**9, "--checkpoint-every", 10**4
    ring = ROOT / "topologies/ring.graphml"
    again = Scenario(topology=ring, iterations=5, out=tmp_path, overwrite=True, no_report=True)
    with started(*RUN, *endless, "--out", tmp_path):
        wait_until((tmp_path / "scenario.toml").exists)
        for scenario in (again, Scenario(resume=tmp_path)):
            with pytest.raises(InputError, match="another job is writing"):
                decide(scenario)
    decide(again)
    with pytest.raises(InputError, match="absent") as kept:  # as a notebook keeps it
        decide(Scenario(resume=tmp_path, topology="absent.gml"))
    assert kept.value.__traceback__
    decide(Scenario(resume=tmp_path, no_report=True))
    assert not list(tmp_path.glob(".*"))
