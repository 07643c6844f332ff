"""Which of the host's files each sensor sees. A file has the same path inside as outside."""

import os
import shutil
import stat
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dm_mpi.engine.problem import Problem
from dm_mpi.engine.user_rules import user_module
from dm_mpi.errors import InputError
from dm_mpi.formats.folder import write_settings
from dm_mpi.formats.readings.patterns import agent_path, file_mode
from dm_mpi.options.broker_url import is_url
from dm_mpi.scenario import Scenario

JOB = Path("/opt/job")
"""In the sensors: the scenario, and a user's modules."""


@dataclass(frozen=True)
class Mount:
    source: Path
    target: Path
    writable: bool = False

    def as_volume(self) -> dict[str, object]:
        paths = {"source": str(self.source), "target": str(self.target)}
        return {"type": "bind", "read_only": not self.writable} | paths


def _users_code(scenario: Scenario) -> dict[str, str]:
    """By the flag as typed, the module or file of a user's rule, attack or samples."""
    given = {name: getattr(scenario, name) for name in ("rule", "attack", "samples")}
    return {
        f"--{name} {text}": text.rpartition(":")[0]
        for name, text in given.items()
        if isinstance(text, str) and ":" in text
    }


def modules_of(scenario: Scenario) -> list[Path]:
    """Load the user's code, and return the user's modules and packages that this imported."""
    before = set(sys.modules)
    loaded = [user_module(where, asked) for asked, where in _users_code(scenario).items()]
    own_packages = {module.__name__.partition(".")[0] for module in loaded}
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib")]
    found = []
    for name in sorted(set(sys.modules) - before):
        module = sys.modules[name]
        if "." in name or name == "dm_mpi":
            continue
        places = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
        for path in map(Path, filter(None, places)):
            if name in own_packages or not any(map(path.is_relative_to, libraries)):
                found.append(path)
    return found


class Files:
    """Mounts for one run, with any copies that they need kept in `scratch`."""

    def __init__(self, problem: Problem, folder: Path, scratch: Path) -> None:
        self._problem, self._folder, self._scratch = problem, folder, scratch
        self._copies = 0

    def by_sensor(self, modules: Iterable[Path], sensors: int, ranks: int) -> list[list[Mount]]:
        """Any sensor's rank may become the root, so all see what the root reads."""
        scenario = self._problem.config.scenario
        shared = [scenario.topology, scenario.positions]
        if self._problem.config.source in ("table", "log"):
            shared.append(scenario.data)
        shared += [where for where in _users_code(scenario).values() if where.endswith(".py")]
        common = [
            Mount(self._job_folder(modules), JOB),
            *self._mounts(map(Path, filter(None, shared))),
        ]
        return [
            list({mount.target: mount for mount in (*common, *self._mounts(own))}.values())
            for own in self._own_files(sensors, ranks)
        ]

    def _own_files(self, sensors: int, ranks: int) -> list[set[Path]]:
        files: list[set[Path]] = [set() for _ in range(sensors)]
        scenario = self._problem.config.scenario
        if self._problem.config.source not in ("files", "ticks") or is_url(scenario.data):
            return files
        grid = self._problem.config.grid(ranks)
        partition = self._problem.partition(grid, scenario.trial)
        for rank in range(ranks):
            names = (
                partition.network.graph.names[k] for k in partition.placement.of(grid.owner(rank))
            )
            paths = (agent_path(scenario.data, name) for name in names)
            # The same blocks of ranks as in launch/container/rank.
            files[rank * sensors // ranks].update(filter(file_mode, paths))
        return files

    def _job_folder(self, modules: Iterable[Path]) -> Path:
        job = self._scratch / "job"
        job.mkdir()
        write_settings(job, self._problem.stored)
        for module in modules:
            # Only code: a package's folder may also hold other agents' data.
            for file in module.rglob("*.py") if module.is_dir() else [module]:
                copy = job / file.relative_to(module.parent)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        for path in [job, *job.rglob("*")]:
            path.chmod(0o755)
        return job

    def _mounts(self, paths: Iterable[Path]) -> Iterator[Mount]:
        for path in paths:
            yield Mount(self._readable(path.resolve()), Path(os.path.normpath(path)))
            # To follow a/../b, a must exist. Mounting something in it makes it so.
            for step in (parent for parent in path.parents if parent.name == ".."):
                passed = Path(os.path.normpath(step.parent))
                if not passed.is_relative_to(self._folder):
                    (marker := self._scratch / "empty").touch()
                    yield Mount(marker, passed / ".dm-mpi")

    def _readable(self, path: Path) -> Path:
        """Root's ranks run as another user, who gets a copy of what only root may read."""
        mode = path.stat().st_mode
        if os.getuid() or mode & stat.S_IROTH or stat.S_ISDIR(mode):
            return path
        if not stat.S_ISREG(mode):
            raise InputError(f"The sensors may not read the pipe {path}. Run chmod o+r on it.")
        self._copies += 1
        copy = Path(shutil.copyfile(path, self._scratch / f"copy-{self._copies}"))
        copy.chmod(0o644)
        return copy
