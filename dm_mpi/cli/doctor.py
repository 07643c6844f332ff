"""`dm-mpi doctor`: check the installation, and say how to mend it.

Whatever could crash or hang is tried in another process, under a time limit.
"""

import argparse
import json
import os
import re
import shutil
from collections.abc import Callable, Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from dm_mpi.cli.launcher import (
    PATIENCE_S,
    PROBE,
    Library,
    attempt,
    belongs_to,
    find_launcher,
    find_library,
    job_command,
    job_environment,
)
from dm_mpi.cli.output import say
from dm_mpi.errors import RunError
from dm_mpi.installation import IN_CHECKOUT, PACKAGE, compile_cure, python_command

_IMPORT_ALL = "import importlib, sys\nfor name in sys.argv[1:]: importlib.import_module(name)"


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dm-mpi doctor",
        description="Check the compiled core, the MPI library against its launcher, and an "
        "exchange between two ranks. Each failure comes with its cure, and makes the status 1.",
    )
    parser.add_argument(
        "--timeout",
        type=_seconds,
        default=PATIENCE_S,
        metavar="SECONDS",
        help="how long to wait for each check (default: %(default)g)",
    )
    patience = parser.parse_args(argv).timeout

    healthy = [_check("compiled core", lambda: _core(patience))]
    try:
        library = find_library(patience)
    except RunError as error:
        _show("FAIL", "MPI library", str(error))
        _show("--", "launcher", "not checked, for want of a library")
        _show("--", "exchange", "not checked, for want of a library")
        return 1
    _show("ok", "MPI library", f"{library}; --survive {_survival(library)}")
    healthy.append(_check("launcher", lambda: _launcher(library, patience)))
    healthy.append(_check("exchange", lambda: _exchange(library, patience)))
    return 0 if all(healthy) else 1


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,6}(\.\d+)?", text) or not float(text):
        raise argparse.ArgumentTypeError(f"give a positive number of seconds, not {text!r}")
    return float(text)


def _check(subject: str, examine: Callable[[], str]) -> bool:
    try:
        finding = examine()
    except RunError as error:
        _show("FAIL", subject, str(error))
        return False
    _show("ok", subject, finding)
    return True


def _show(mark: str, subject: str, finding: str) -> None:
    say(f"{mark:<5}{subject:<15}" + finding.replace("\n", "\n" + " " * 20) + "\n")


def _survival(library: Library) -> str:
    return "can outlive a dead rank" if library.ulfm else "needs Open MPI 5, for ULFM"


def _core(patience: float) -> str:
    package, cure = Path(PACKAGE), compile_cure()
    sources = [
        path
        for path in sorted(package.rglob("*.py"))
        if "import cython" in path.read_text(encoding="utf-8").splitlines()
    ]
    names = [".".join(path.relative_to(package.parent).with_suffix("").parts) for path in sources]
    for source, name in zip(sources, names, strict=True):
        extension = source.with_name(source.stem + EXTENSION_SUFFIXES[0])
        if not extension.exists():
            raise RunError(f"{name} is not compiled for this Python.\n{cure}")
        # An installer's files bear the times of their unpacking, which say nothing.
        if IN_CHECKOUT and extension.stat().st_mtime < source.stat().st_mtime:
            raise RunError(f"{name} has changed since it was compiled.\n{cure}")
    status, output = attempt([*python_command(), "-c", _IMPORT_ALL, *names], patience)
    if status != 0:
        cause = output.strip().rpartition("\n")[2] or _ending(status, patience)
        raise RunError(f"it does not load: {cause}\n{cure}")
    return f"{len(names)} modules in {PACKAGE}"


def _launcher(library: Library, patience: float) -> str:
    """`dm-mpi run` finds the right launcher by itself. Someone who types mpirun gets PATH's."""
    right = find_launcher(library, patience)
    typed = shutil.which("mpirun")
    if typed is None:
        return f"{right}; to type mpirun yourself, put {right.parent} on PATH"
    if Path(typed) != right and not belongs_to(Path(typed), library, patience):
        raise RunError(
            f"mpirun on PATH is {typed}, which does not belong to {library.vendor} "
            f"{library.version}: each process would believe it is alone.\n"
            f"Start jobs with {right} or `dm-mpi run -n RANKS`, or put {right.parent} first "
            "on PATH, as activating its environment does."
        )
    return typed


def _exchange(library: Library, patience: float) -> str:
    command = job_command(library, find_launcher(library, patience), ranks=2)
    status, output = attempt([*command, "-m", PROBE, "exchange"], patience, job_environment(2))
    answers = [json.loads(line) for line in re.findall(r'^\{"ranks".*\}$', output, re.MULTILINE)]
    if answers and answers[0]["ranks"] == 1:
        raise RunError(
            f"under {command[0]} each process believes it is alone, so it is another MPI's.\n"
            "Keep one MPI in this environment, and load no other MPI module."
        )
    if status != 0 or not answers or not answers[0]["intact"]:
        said = [line for line in output.splitlines() if line.strip("- \0")][:8]
        raise RunError(
            "\n".join(
                [f"two ranks could not exchange a number: {_ending(status, patience)}.", *said]
            )
            + f"\n{_exchange_cure()}"
        )
    kind = "persistent" if answers[0]["persistent"] else "MPI-3's slower, non-persistent"
    return f"two ranks, by {kind} neighbourhood collectives"


def _exchange_cure() -> str:
    prefixes = ("OMPI_MCA_", "PRTE_MCA_", "PMIX_MCA_", "MPIR_CVAR_", "HYDRA_", "UCX_", "FI_")
    settings = sorted(name for name in os.environ if name.startswith(prefixes))
    return (f"Try without {', '.join(settings)}. " if settings else "") + (
        "See that /tmp and /dev/shm are writable and not full, and that no firewall blocks "
        "loopback. On a cluster, run this inside an allocation."
    )


def _ending(status: int | None, patience: float) -> str:
    return f"no answer in {patience:g} s" if status is None else f"exit status {status}"
