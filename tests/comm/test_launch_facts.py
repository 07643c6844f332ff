"""What the variables of each launcher say about this process."""

import os

import pytest

from dm_mpi.cli.launcher import job_environment
from dm_mpi.comm.launch_facts import cores, is_first, is_launched, launched_ranks

STEP = {"SLURM_STEP_NUM_TASKS": 4, "SLURM_STEP_ID": 0, "SLURM_PROCID": 2, "SLURM_TASK_PID": 1}
TERMINAL = STEP | {"SLURM_PTY_PORT": 40000, "PMIX_RANK": 2}


@pytest.fixture
def environment(monkeypatch):
    def use(variables):
        monkeypatch.setattr(os, "environ", {name: str(v) for name, v in variables.items()})

    return use


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        pytest.param({}, None, id="no launcher"),
        pytest.param(STEP, None, id="a script in a step"),
        pytest.param(TERMINAL, None, id="srun --pty bash"),
        pytest.param(TERMINAL | {"PMI_RANK": 2, "PMI_SIZE": 4}, None, id="the same with PMI-2"),
        pytest.param(STEP | {"SLURM_TASK_PID": os.getpid()}, 4, id="srun"),
        pytest.param(STEP | {"PMIX_RANK": 2}, 4, id="srun through a wrapper"),
        pytest.param(TERMINAL | {"OMPI_COMM_WORLD_SIZE": 3}, 3, id="Open MPI in a step"),
        pytest.param(TERMINAL | {"PMI_SIZE": 3, "MPI_LOCALNRANKS": 3}, 3, id="MPICH in a step"),
    ],
)
def test_only_a_launchers_own_processes_are_ranks(environment, variables, ranks):
    environment(variables)
    assert (is_launched(), launched_ranks()) == (ranks is not None, ranks or 1)
    assert is_first() == (ranks is None)


def test_a_job_yields_unless_the_user_says_otherwise(environment):
    environment({"MPIR_CVAR_POLLS_BEFORE_YIELD": 50})
    crowded = job_environment(cores() + 1)
    assert crowded["OMPI_MCA_mpi_yield_when_idle"] == crowded["MPIR_CVAR_ENABLE_HEAVY_YIELD"] == "1"
    assert crowded["MPIR_CVAR_POLLS_BEFORE_YIELD"] == "50"
    assert "MPIR_CVAR_ENABLE_HEAVY_YIELD" not in job_environment(cores())


def test_a_job_does_not_inherit_a_steps_place_among_its_tasks(environment):
    environment(TERMINAL | {"PMIX_MCA_gds": "hash"})
    assert [name for name in job_environment(2) if name.startswith("PMI")] == ["PMIX_MCA_gds"]
