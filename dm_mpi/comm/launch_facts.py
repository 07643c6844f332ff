"""What a launcher tells its processes, before MPI is loaded."""

import os
import sys
from pathlib import Path
from typing import TextIO

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Without these settings, every rank's NumPy would start a thread for every core."""

_RANK_NAMES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "MV2_COMM_WORLD_RANK")
_SIZE_NAMES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_LOCAL_NAMES = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS")
_MPIRUN_NAMES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
_LAUNCHERS = ("prterun", "orterun", "mpirun", "mpiexec")


def _number(names: tuple[str, ...], default: int) -> int:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), default)


def is_launched() -> bool:
    """Whether this process is a rank. A shell in a Slurm step has a rank's variables too."""
    if os.environ.keys() & _MPIRUN_NAMES:
        return True
    if os.environ.get("SLURM_TASK_PID") == str(os.getpid()) and _number(_SIZE_NAMES, 1) > 1:
        return True
    return bool(os.environ.keys() & _RANK_NAMES) and "SLURM_PTY_PORT" not in os.environ


def launched_ranks() -> int:
    """How many processes the launcher says that it started."""
    return _number(_SIZE_NAMES, 1) if is_launched() else 1


def is_first() -> bool:
    """Whether this process should speak for the job, before MPI can say."""
    return launched_ranks() == 1 or _number((*_RANK_NAMES, "SLURM_PROCID"), 0) == 0


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def yielding(ranks_here: int) -> dict[str, str]:
    """Without these settings a rank that waits would spin, on a core that its peer may need."""
    settings = {"OMPI_MCA_mpi_yield_when_idle": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "1"}
    if ranks_here > cores():  # MPICH then sleeps, which would slow ranks with a core each
        settings["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"
    return settings


def ranks_on_this_host() -> int:
    return _number(_LOCAL_NAMES, 1)


def terminal() -> TextIO | None:
    """The terminal that standard error reaches, if any.

    Under mpirun it is mpirun's own, written to directly: mpirun holds back unfinished lines.
    """
    if sys.stderr.isatty():
        return sys.stderr
    try:
        process = os.getppid()
        for _ in range(3 if any(name in os.environ for name in _RANK_NAMES) else 0):
            folder = Path(f"/proc/{process}")
            if (folder / "comm").read_text().startswith(_LAUNCHERS):
                device = str((folder / "fd/2").readlink())
                if not device.startswith(("/dev/pts/", "/dev/tty")):
                    return None
                return os.fdopen(os.open(device, os.O_WRONLY | os.O_NOCTTY), "w", errors="replace")
            process = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
    except OSError:
        pass
    return None
